/// A mistake that is put into the simulated server, to show that the checker can fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Bug {
    /// A record counts as durable as soon as it is handed to the disk.
    AnnounceBeforeCommit,
    /// Corrections are journaled, and not sent to the agents.
    UntoldCorrection,
    /// A group takes a late answer without its fills.
    DroppedCorrection,
    /// A restart overlooks the last period in the journal, and catches up on it.
    ClearTwice,
    /// A restart forgets the Winzent deals.
    ForgottenDeals,
    /// A link that the other end has reset is not dialled again.
    NoRedial,
}
