/// Disjoint sets of the numbers from 0. Each goes by its least member.
#[derive(Debug)]
pub(crate) struct Sets(Vec<usize>);

impl Sets {
    pub fn new(size: usize) -> Self {
        Self((0..size).collect())
    }

    pub fn least(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, members: [usize; 2]) {
        let [a, b] = members.map(|member| self.least(member));
        self.0[a.max(b)] = a.min(b);
    }

    /// For each number, the least of its set.
    pub fn into_least(mut self) -> Vec<usize> {
        (0..self.0.len()).map(|member| self.least(member)).collect()
    }
}
