//! Orders and fills as columns.

use dezent_group::PlacedFill;
use dezent_market::{Fill, Level, MoneyRate, Order, Side, Watts};

use super::WireError;
use crate::v1;

const UNEVEN: WireError = WireError::Inconsistent("packed columns differ in length");

impl v1::PackedOrders {
    pub fn with_capacity(orders: usize) -> Self {
        Self {
            owners: Vec::with_capacity(orders),
            watts: Vec::with_capacity(orders),
            openings_mct: Vec::with_capacity(orders),
            concessions_bp: Vec::with_capacity(orders),
            ..Self::default()
        }
    }

    #[inline]
    pub fn push(&mut self, owner: u32, order: &Order) {
        if let Some(limit) = order.limit() {
            self.flexible.push(self.owners.len() as u32);
            self.limits_mct.push(limit.0);
        }
        let watts = order.watts().0 as i32;
        self.owners.push(owner);
        self.watts.push(if order.side() == Side::Buy { watts } else { -watts });
        self.openings_mct.push(order.opening().0);
        self.concessions_bp.push(order.concession().basis_points().into());
    }

    /// One for each of `owners`. Fails if the columns do not fit each other.
    pub fn orders(&self) -> Result<impl ExactSizeIterator<Item = v1::Order>, WireError> {
        let Self { owners, watts, openings_mct, concessions_bp, flexible, limits_mct } = self;
        if [watts.len(), openings_mct.len(), concessions_bp.len()] != [owners.len(); 3]
            || flexible.len() != limits_mct.len()
        {
            return Err(UNEVEN);
        }
        let is_beyond = flexible.last().is_some_and(|&last| last as usize >= owners.len());
        if is_beyond || !flexible.is_sorted_by(|a, b| a < b) {
            return Err(WireError::Inconsistent("`flexible` must have rising indices of orders"));
        }
        let mut limits = flexible.iter().zip(limits_mct).peekable();
        let rows = watts.iter().zip(openings_mct).zip(concessions_bp).enumerate();
        Ok(rows.map(move |(row, ((&watts, &opening_mct), &concession_bp))| v1::Order {
            side: if watts < 0 { v1::Side::Sell } else { v1::Side::Buy }.into(),
            watts: watts.unsigned_abs().into(),
            opening_mct,
            concession_bp,
            limit_mct: limits.next_if(|(at, _)| **at as usize == row).map(|(_, &limit)| limit),
        }))
    }
}

impl v1::PackedFills {
    pub(super) fn with_capacity(fills: usize) -> Self {
        Self {
            positions: Vec::with_capacity(fills),
            levels: Vec::with_capacity(fills),
            watts: Vec::with_capacity(fills),
            values: Vec::with_capacity(fills),
        }
    }

    /// The fill is of one order, so its watts fit.
    pub(super) fn push(&mut self, PlacedFill { position, level, fill }: PlacedFill) {
        self.positions.push(position);
        self.levels.push(level.number().into());
        self.watts.push(fill.watts.0 as u32);
        self.values.push(fill.value.0);
    }

    pub(super) fn try_for_each(
        &self,
        mut take: impl FnMut(PlacedFill) -> Result<(), WireError>,
    ) -> Result<(), WireError> {
        let Self { positions, levels, watts, values } = self;
        if [levels.len(), watts.len(), values.len()] != [positions.len(); 3] {
            return Err(UNEVEN);
        }
        (0..positions.len()).try_for_each(|row| {
            let fill = Fill { watts: Watts(watts[row].into()), value: MoneyRate(values[row]) };
            let level = Level::new(levels[row].into())?;
            take(PlacedFill { position: positions[row], level, fill })
        })
    }
}
