//! Carries the server's questions to the run's thread, and limits what they can cost it.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::stage::Stage;

const MOST_WAITING: usize = 64;
/// The share of a busy run's time that goes to answers, however many ask.
const SHARE: f64 = 0.03;
const MOST_CREDIT_S: f64 = 0.05;
/// How long a run that is ahead of its pace waits, before it looks at the clock again.
const REST: Duration = Duration::from_millis(20);

type Question = Box<dyn FnOnce(&mut dyn Stage) + Send>;

pub struct Desk {
    questions: Receiver<Question>,
    /// The time that may be spent on answers. One long answer takes it below zero.
    credit_s: f64,
}

#[derive(Clone)]
pub struct Enquirer(SyncSender<Question>);

impl Desk {
    pub fn new() -> (Self, Enquirer) {
        let (sender, questions) = sync_channel(MOST_WAITING);
        (Self { questions, credit_s: 0.0 }, Enquirer(sender))
    }

    /// For a run with time to spare.
    pub fn wait(&self, stage: &mut dyn Stage) {
        if let Ok(question) = self.questions.recv_timeout(REST) {
            question(stage);
        }
    }

    /// For a run with none: answers as many questions as its work has earned.
    pub fn answer_after(&mut self, work: Duration, stage: &mut dyn Stage) {
        self.credit_s = (self.credit_s + SHARE * work.as_secs_f64()).min(MOST_CREDIT_S);
        while self.credit_s > 0.0
            && let Ok(question) = self.questions.try_recv()
        {
            let began = Instant::now();
            question(stage);
            self.credit_s -= began.elapsed().as_secs_f64();
        }
    }
}

impl Enquirer {
    /// `None` if too many are waiting already.
    pub async fn ask<T: Send + 'static>(
        &self,
        ask: impl FnOnce(&mut dyn Stage) -> T + Send + 'static,
    ) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        let question = move |stage: &mut dyn Stage| {
            // A browser that has gone gets no work done for it.
            if !reply.is_closed() {
                let _ = reply.send(ask(stage));
            }
        };
        self.0.try_send(Box::new(question)).ok()?;
        answer.await.ok()
    }
}
