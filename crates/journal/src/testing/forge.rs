//! Forging a journal, to see that an audit notices.

use std::path::Path;
use std::sync::Arc;

use dezent_group::{Numbered, Record};
use dezent_market::Price;

use crate::segment::Segment;
use crate::{Place, RecordFrame};

/// Writes every record anew as `change` leaves it, with valid checksums. A record for which
/// `change` returns false is left out.
pub fn rewrite(state_dir: &Path, mut change: impl FnMut(&Place, &mut Numbered) -> bool) {
    for segment in Segment::list(state_dir).expect("a journal") {
        let mut reader = segment.read().expect("a segment");
        let mut bytes = Segment::preamble();
        while let Some(old) = reader.next_frame().expect("an undamaged segment") {
            let mut record = old.decode().expect("an undamaged record");
            if change(&old.place, &mut record) {
                let mut new = RecordFrame::new(&old.place.group, &record);
                new.is_carried = old.is_carried;
                new.write_to(&mut bytes);
            }
        }
        std::fs::write(&segment.path, bytes).expect("a segment that can be written");
    }
}

/// Adds a millicent to both prices of the journal's first contract, and says where that is.
pub fn alter_a_contract(state_dir: &Path) -> Place {
    let mut altered = None;
    rewrite(state_dir, |place, numbered| {
        if let Record::Cleared(cleared) = &mut numbered.record
            && altered.is_none()
            && let [first, ..] = cleared.clearing.contracts()
        {
            let mut contracts = cleared.clearing.contracts().to_vec();
            contracts[0].buyer_price = first.buyer_price + Price(1);
            contracts[0].seller_price = first.seller_price + Price(1);
            assert!(Arc::make_mut(cleared).set_contracts(contracts), "they fit as before");
            altered = Some(place.clone());
        }
        true
    });
    altered.expect("a journal with a contract")
}
