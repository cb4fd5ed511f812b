//! One module per subcommand.

mod agent;
mod audit;
mod backup;
mod bench;
mod charging;
mod clear;
mod clusters;
mod demo;
mod invoice;
mod ledger;
mod manual;
mod operator;
mod paper;
mod powerflow;
mod profile;
mod readings;
mod rewind;
mod serve;
mod simulate;
mod statement;
mod winzent;

pub use self::demo::log_writer;
use crate::failure::CommandResult;

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Run the live market on this machine, with every group and agent
    Demo(demo::Args),
    /// Write the config and keys of a server, or of all hosts of a grid
    Init(Box<operator::init::Args>),
    /// Check a config, its state directory, its ledger and its parents
    Check(operator::ServerArgs),
    /// Run the groups of a config file
    Serve(serve::Args),
    /// Show what the running server's groups are doing
    Status(operator::status::Args),
    /// Print a link that logs the operator in to the web console
    Console(operator::console::Args),
    /// Add, list, change, credit, revoke and erase members
    Member(Box<operator::member::Args>),
    /// Add and revoke child and peer groups, or join a parent
    Group(operator::group::Args),
    /// Let groups go on that wait after a jump of the clock, or after a pause of months
    ConfirmTime(operator::ServerArgs),
    /// Delete what a stopped server has traded while its clock was far ahead
    Rewind(rewind::Args),
    /// Let a restored backup take its tokens and certificates again, and close months
    ConfirmRestore(ledger::ConfirmArgs),
    /// Trade for a member
    Agent(Box<agent::Args>),
    /// Clear all recorded periods again, and check the contracts and the books
    Audit(audit::Args),
    /// Copy a state directory, also while its groups run
    Backup(backup::Args),
    /// Move a ledger to another database, or go on after a loss
    Ledger(ledger::Args),
    /// Measure what this machine can clear, simulate and serve
    Bench(bench::Args),
    #[command(subcommand, hide = true)]
    BenchWorker(bench::Job),
    /// Plan, simulate and run vehicle-to-grid charging
    Charging(charging::Args),
    /// Clear one book of orders and print its contracts
    Clear(clear::Args),
    /// Find which neighbours should share power, and let them trade with each other
    Clusters(Box<clusters::Args>),
    /// Repeat the experiments of the DECOLEARN paper, and draw them
    Paper(paper::Args),
    /// Work out the voltages and the loading of a network at one instant
    Powerflow(powerflow::Args),
    /// Show what a meter export holds, and how it is read
    Profile(profile::Args),
    /// Import the official meter readings that bills are settled against
    Readings(readings::Args),
    /// Run the market in fast-forward on a scenario
    Simulate(simulate::Args),
    /// Show what a member or a group owes, or close a month
    Statement(statement::Args),
    /// Write a closed month's invoices, SEPA files and bookings
    Invoice(invoice::Args),
    /// Run test cases of the protocol by which groups trade sideways
    Winzent(winzent::Args),
    /// Print the completions for a shell
    Completions(manual::CompletionsArgs),
    /// Write a man page for each command
    Man(manual::ManArgs),
}

impl Command {
    pub fn run(self) -> CommandResult {
        match self {
            Self::Demo(args) => demo::run(&args),
            Self::Init(args) => operator::init::run(&args),
            Self::Check(args) => operator::check::run(&args),
            Self::Status(args) => operator::status::run(&args),
            Self::Console(args) => operator::console::run(&args),
            Self::Member(args) => operator::member::run(&args),
            Self::Group(args) => operator::group::run(&args),
            Self::ConfirmTime(args) => operator::confirm_time(&args),
            Self::Rewind(args) => rewind::run(&args),
            Self::Serve(args) => serve::run(&args),
            Self::Agent(args) => agent::run(&args),
            Self::Audit(args) => audit::run(&args),
            Self::Backup(args) => backup::run(&args),
            Self::Ledger(args) => ledger::run(&args),
            Self::ConfirmRestore(args) => ledger::confirm_restore(&args),
            Self::Bench(args) => bench::run(&args),
            Self::BenchWorker(job) => job.run(),
            Self::Charging(args) => charging::run(&args),
            Self::Clear(args) => clear::run(&args),
            Self::Clusters(args) => clusters::run(&args),
            Self::Paper(args) => paper::run(&args),
            Self::Powerflow(args) => powerflow::run(&args),
            Self::Profile(args) => profile::run(&args),
            Self::Readings(args) => readings::run(&args),
            Self::Simulate(args) => simulate::run(&args),
            Self::Statement(args) => statement::run(&args),
            Self::Invoice(args) => invoice::run(&args),
            Self::Winzent(args) => winzent::run(&args),
            Self::Completions(args) => manual::completions(&args),
            Self::Man(args) => manual::man(&args),
        }
    }
}
