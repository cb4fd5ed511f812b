//! Splits rows into registers by the columns that name them.

use dezent_tables::cell::{agreed, is_missing};
use dezent_tables::dated::Timed;
use dezent_tables::{Error, Row, Unit, quoted};

use super::columns::Column;
use super::keys::{self, Key, MAX_REGISTERS, Named};
use crate::meaning::{Flow, Label, Owner, OwnerKind, is_entity, is_mangled};
use crate::sheet::Series;

/// The rows that agree in all naming columns.
#[derive(Debug)]
pub struct Register {
    pub rows: Vec<usize>,
    /// The cells that differ from other registers', joined.
    name: String,
    /// What `name` says.
    own: Label,
    /// What all naming cells say, those that are the same throughout the file too.
    all: Label,
    owner: Option<Owner>,
}

pub fn split(columns: &[&Column], rows: &[Row], times: &[Timed]) -> Result<Vec<Register>, Error> {
    let all: Vec<Key> = columns.iter().filter_map(|column| Key::of(column, rows)).collect();
    let (keys, groups) = keys::telling(&all, rows, times);
    let owner = keys::owner_key(keys.iter().copied());
    let mangled = owner.and_then(|key| rows.iter().find(|row| is_mangled(key.cell(**row))));
    if let Some((key, row)) = owner.zip(mangled)
        && groups.distinct(times) * 3 <= rows.len() * 2
    {
        let cause = format!(
            "a spreadsheet has cut the id {} short, so the meters cannot be told apart; use the \
             file as it was downloaded",
            quoted(key.cell(*row))
        );
        return Err(Error::new(cause).at_line(row.line));
    }
    let count = groups.0.iter().max().map_or(0, |last| *last as usize + 1);
    if count > MAX_REGISTERS {
        return Err(too_many());
    }
    let mut sizes = vec![0; count];
    groups.0.iter().for_each(|group| sizes[*group as usize] += 1);
    let mut members: Vec<Vec<usize>> = sizes.into_iter().map(Vec::with_capacity).collect();
    for (row, group) in groups.0.into_iter().enumerate() {
        members[group as usize].push(row);
    }
    let person =
        all.iter().filter(|key| key.names >= Some(Named::Home)).max_by_key(|key| key.names);
    let register = |own: Vec<usize>| {
        let cell = |key: &Key| {
            let mut cells = own.iter().map(|row| key.cell(rows[*row]));
            if key.varies { cells.next() } else { cells.find(|cell| !is_missing(cell)) }
                .unwrap_or("")
        };
        let mut register = Register::of(&keys, cell);
        if let Some((key, named)) = owner.and_then(|key| Some((key, key.names?))) {
            let listed = Owner::listed(cell(key), named.owner_kind());
            let name = person.map(cell).filter(|name| !name.is_empty() && listed.id.is_some());
            register.owner =
                Some(Owner { name: name.map(str::to_owned).or(listed.name), ..listed });
        }
        Register { rows: own, ..register }
    };
    Ok(members.into_iter().map(register).collect())
}

pub fn too_many() -> Error {
    Error::new(format!("the file has more than {MAX_REGISTERS} registers; export fewer"))
}

impl Register {
    fn of<'a>(keys: &[&Key], cell: impl Fn(&Key) -> &'a str) -> Self {
        let joined = |test: fn(&Key) -> bool| {
            let cells: Vec<&str> =
                keys.iter().filter(|key| test(key)).map(|key| cell(key)).collect();
            cells.join(" ").trim().to_owned()
        };
        let name = joined(|key| key.varies);
        let mut own = Label::of(&joined(|key| key.varies && key.names.is_none()));
        own.whole += &joined(|key| key.varies && key.names.is_some());
        let all = Label::of(&joined(|key| key.speaks || (key.varies && key.names.is_none())));
        // Any other word in such a column may be a register's.
        let is_meter = |it: &Owner| it.kind == OwnerKind::Sum || it.is_certain() || it.id.is_some();
        let owner = Owner::named(&name).filter(|owner| is_meter(owner) && !is_entity(&name));
        // The only entity or register of a file can still be asked for by name.
        let is_register = |key: &&&Key| key.column.words.has("entity* register channel obis*");
        let lone = keys.iter().find(is_register).map(|key| cell(key));
        let name = if name.is_empty() { lone.unwrap_or_default().to_owned() } else { name };
        Self { rows: Vec::new(), name, own, all, owner }
    }

    /// Some of the `rows`, as a register of their own.
    pub fn part(&self, name: &str, rows: &[usize]) -> Self {
        Self {
            rows: rows.to_vec(),
            name: format!("{} {name}", self.name).trim().to_owned(),
            own: Label { whole: format!("{} {name}", self.own.whole), ..self.own.clone() },
            all: self.all.clone(),
            owner: self.owner.clone(),
        }
    }

    /// This register of one meter, still without rows. What the rows themselves name comes first.
    pub fn of_meter(&self, owner: &Owner) -> Self {
        let part = self.part(owner.id.as_deref().unwrap_or_default(), &[]);
        Self { owner: part.owner.or_else(|| Some(owner.clone())), ..part }
    }

    /// This register's series in one column, which may be the only one, still without its rows.
    pub fn describe(
        &self,
        column_name: &str,
        column: &Label,
        owner: &Option<Owner>,
        is_only: bool,
    ) -> Series {
        let name = match (self.name.as_str(), is_only) {
            ("", _) => column_name.to_owned(),
            (name, true) => name.to_owned(),
            (name, false) => format!("{name} {column_name}"),
        };
        let label = Label {
            flow: self.flow(column.flow, is_only),
            unit: self.unit(column.unit, is_only),
            other_quantity: column.other_quantity || self.all.other_quantity,
            other_medium: column.other_medium || self.all.other_medium,
            electric: column.electric || self.all.electric,
            share: column.share || self.own.share,
            counter: column.counter || self.all.counter,
            part: column.part || self.own.part,
            whole: format!("{} {}", self.own.whole, column.whole),
        };
        // A code such as R7 is a meter's only if the column states the direction.
        let is_meter = |it: &Owner| it.kind != OwnerKind::Word || column.flow.is_some();
        let owner = self
            .owner
            .clone()
            .filter(is_meter)
            .or_else(|| owner.clone().filter(|_| !is_entity(&name)));
        Series { name, label, owner, ..Series::default() }
    }

    fn flow(&self, of_column: Option<Flow>, is_only: bool) -> Option<Flow> {
        match (of_column, self.all.flow) {
            (Some(column), _) if !is_only => Some(column),
            _ if self.own.flow.is_some() => self.own.flow,
            (Some(a), Some(b)) if a.at_grid == b.at_grid => agreed([a, b]),
            (Some(a), Some(b)) => Some(if a.at_grid { a } else { b }),
            (column, rows) => column.or(rows),
        }
    }

    /// `None` if the only column's name and its rows disagree.
    fn unit(&self, of_column: Option<Unit>, is_only: bool) -> Option<Unit> {
        match (of_column, self.all.unit) {
            (Some(a), Some(b)) if is_only => agreed([a, b]),
            (column, rows) => column.or(rows),
        }
    }
}
