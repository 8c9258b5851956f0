//! Transfers between scripted hosts.

mod fairness;
mod network;
mod transfers;
