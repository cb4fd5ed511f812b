//! The network between agents: what is sent in one round arrives in the next.

use crate::Id;

#[derive(Debug)]
pub(crate) struct Post<M> {
    inboxes: Vec<Vec<M>>,
    under_way: Vec<Vec<M>>,
    sent: u64,
}

/// All that an agent can do to another.
#[derive(Debug)]
pub(crate) struct Outbox<'a, M> {
    under_way: &'a mut [Vec<M>],
    sent: &'a mut u64,
}

impl<M> Outbox<'_, M> {
    #[inline]
    pub fn send(&mut self, to: Id, message: M) {
        self.under_way[to as usize].push(message);
        *self.sent += 1;
    }
}

impl<M> Post<M> {
    pub fn new(agents: usize) -> Self {
        let empty = || std::iter::repeat_with(Vec::new).take(agents).collect();
        Self { inboxes: empty(), under_way: empty(), sent: 0 }
    }

    /// Gives each agent a turn with its mail, and tells whether any of them sent something.
    pub fn round<A>(
        &mut self,
        agents: &mut [A],
        mut turn: impl FnMut(&mut A, &[M], &mut Outbox<'_, M>),
    ) -> bool {
        let before = self.sent;
        let mut outbox = Outbox { under_way: &mut self.under_way, sent: &mut self.sent };
        for (agent, inbox) in agents.iter_mut().zip(&mut self.inboxes) {
            turn(agent, inbox, &mut outbox);
            inbox.clear();
        }
        std::mem::swap(&mut self.inboxes, &mut self.under_way);
        self.sent > before
    }

    pub fn sent(&self) -> u64 {
        self.sent
    }
}
