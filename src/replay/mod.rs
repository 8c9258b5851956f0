//! Runs a trace of requests through one cache.
