//! What a file holds, whichever its format. Buses go by their positions here.

use std::collections::HashMap;
use std::path::Path;

use dezent_base::file::read_text;
use dezent_powerflow::{Bus, Line, Power, Transformer};

use crate::error::Result;
use crate::zones::Zones;
use crate::{InputError, pandapower, simbench};

const MAX_JSON_BYTES: u64 = 256 << 20;

#[derive(Debug)]
pub struct NetworkFile {
    pub(crate) contents: Contents,
    pub(crate) zones: Zones,
    /// Each bus by its name and by its aliases.
    pub(crate) by_name: HashMap<String, usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Contents {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub slacks: Vec<Slack>,
    pub warnings: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Node {
    pub bus: Bus,
    /// What results list it under. They leave out a bus without one.
    pub key: Option<String>,
    /// What else users may call it, unless that is another bus's name.
    pub aliases: Vec<String>,
    /// Names an element at this bus that is not modelled.
    pub fault: Option<InputError>,
    /// The file's own loads and generators. A group's network does without them.
    pub load: Result<Power>,
}

impl Node {
    pub fn new(bus: Bus, key: Option<String>) -> Self {
        Self { bus, key, aliases: Vec::new(), fault: None, load: Ok(Power::default()) }
    }
}

#[derive(Debug)]
pub(crate) struct Link {
    pub name: String,
    /// What results list it under.
    pub key: Option<String>,
    /// A transformer's high side comes first.
    pub ends: [usize; 2],
    /// What is out of service is open at both ends.
    pub open: [bool; 2],
    pub kind: Kind,
}

/// A line's or a transformer's name and ends are filled in when it becomes part of a network. One
/// that cannot be modelled still shows which buses belong together.
#[derive(Debug)]
pub(crate) enum Kind {
    Switch,
    Line(Result<Line>),
    Transformer { model: Result<Transformer>, shift_degrees: f64 },
}

impl Link {
    pub fn is_closed(&self) -> bool {
        self.open == [false; 2]
    }

    pub fn is_transformer(&self) -> bool {
        matches!(self.kind, Kind::Transformer { .. })
    }
}

/// An external grid, which holds its bus at a voltage.
#[derive(Debug)]
pub(crate) struct Slack {
    pub name: String,
    pub bus: usize,
    pub pu: f64,
}

impl NetworkFile {
    /// Reads a SimBench folder, or else pandapower's JSON.
    pub fn read(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return simbench::read(path).map(Self::new);
        }
        let text = read_text(path, MAX_JSON_BYTES).map_err(InputError::new)?;
        Self::from_pandapower(&text).map_err(|error| error.at(path.display()))
    }

    pub fn from_pandapower(json: &str) -> Result<Self> {
        pandapower::read(json).map(Self::new)
    }

    fn new(contents: Contents) -> Self {
        let nodes = || contents.nodes.iter().enumerate();
        let aliases = nodes().flat_map(|(at, it)| it.aliases.iter().map(move |name| (name, at)));
        let names = nodes().map(|(at, it)| (&it.bus.name, at));
        let by_name = aliases.chain(names).map(|(name, at)| (name.clone(), at)).collect();
        Self { zones: Zones::of(&contents), by_name, contents }
    }

    /// What the file says that has no effect, one sentence each.
    pub fn warnings(&self) -> &[String] {
        &self.contents.warnings
    }
}

/// Says that an element has no place in the model.
pub(crate) fn not_modelled(element: impl std::fmt::Display, what: &str) -> InputError {
    InputError::new(format_args!("{element} is {what}, which is not modelled"))
}
