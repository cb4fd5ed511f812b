//! The table `deals`: a buyer's or seller's record of a Winzent deal as a row, and back.

use std::ops::Range;

use dezent_market::{GroupName, Watts};
use dezent_winzent::{Deal, DealState, DealTerms, Loss, Path, Window};

use crate::{Result, Row, Transaction, Value, values};

const COLUMNS: &str = "buyer, deal, seller, offer, state, from_ms, until_ms, fed_w, delivered_w,
                       price_mct, path, losses_bp, heard_before_ms, after_ms";

/// A row that can be read, with its `after_ms`, or else why not.
pub(crate) type StoredDeal = Result<(i64, Deal), String>;

impl Transaction<'_> {
    /// A deal that is decided stays as it is, even if a restored journal says otherwise.
    pub(crate) async fn put_deal(
        &mut self,
        group: &GroupName,
        deal: &Deal,
        after_ms: i64,
    ) -> Result<()> {
        let DealTerms { window, path, watts, price } = &deal.terms;
        let groups: serde_json::Value = path.groups().iter().map(GroupName::as_str).collect();
        let losses: serde_json::Value =
            path.losses().iter().map(|loss| loss.basis_points()).collect();
        let row: [Value; 15] = [
            group.into(),
            path.buyer().into(),
            deal.id.as_str().into(),
            path.seller().into(),
            deal.offer.as_str().into(),
            deal.state.name().into(),
            window.from().into(),
            window.until().into(),
            watts.0.cast_signed().into(),
            deal.terms.delivered().0.cast_signed().into(),
            (*price).into(),
            groups.to_string().into(),
            losses.to_string().into(),
            deal.heard_before.into(),
            after_ms.into(),
        ];
        let then = "ON CONFLICT (group_name, buyer, deal) DO UPDATE SET state = excluded.state,
                        fed_w = excluded.fed_w, delivered_w = excluded.delivered_w,
                        after_ms = excluded.after_ms
                    WHERE deals.state = 'accepted'";
        self.insert(&format!("deals (group_name, {COLUMNS})"), &[row], then).await
    }

    /// In the order in which the group recorded them.
    pub(crate) async fn deals(
        &mut self,
        group: &GroupName,
        after_ms: Range<i64>,
    ) -> Result<Vec<StoredDeal>> {
        let sql = format!(
            "SELECT {COLUMNS} FROM deals
             WHERE group_name = $1 AND after_ms >= $2 AND after_ms < $3 ORDER BY after_ms"
        );
        let rows = self.rows(&sql, values![group, after_ms.start, after_ms.end]).await?;
        let read = |row: &Row| {
            let id: String = row.get(1).unwrap_or_default();
            decode(group, row).map_err(|cause| format!("deal {id:?} was altered: {cause}"))
        };
        Ok(rows.iter().map(read).collect())
    }

    pub(crate) async fn drop_deals(&mut self, group: &GroupName, before_ms: i64) -> Result<()> {
        let sql = "DELETE FROM deals WHERE group_name = $1 AND after_ms < $2 AND until_ms < $2
                   AND state <> 'accepted'";
        self.execute(sql, values![group, before_ms]).await.map(drop)
    }
}

fn decode(group: &GroupName, row: &Row) -> Result<(i64, Deal), Box<dyn std::error::Error>> {
    let text = |column| row.get::<String>(column);
    let losses: Vec<u32> = serde_json::from_str(&text(11)?)?;
    let losses = losses.into_iter().map(Loss::new).collect::<Result<_, _>>()?;
    let path = Path::new(serde_json::from_str(&text(10)?)?, losses)?;
    let state = text(4)?;
    let states = [DealState::Accepted, DealState::Firm, DealState::Void];
    let deal = Deal {
        id: text(1)?.parse()?,
        offer: text(3)?.parse()?,
        place: path.place_of(group).ok_or("the group is not on its path")?,
        terms: DealTerms {
            window: Window::new(row.get(5)?, row.get(6)?)?,
            path,
            watts: Watts(row.get(7)?),
            price: row.get(9)?,
        },
        state: states.into_iter().find(|it| it.name() == state).ok_or("its state is unknown")?,
        heard_before: row.get(12)?,
    };
    deal.check()?;
    let path = &deal.terms.path;
    if (path.buyer(), path.seller(), deal.terms.delivered())
        != (&row.get(0)?, &row.get(2)?, Watts(row.get(8)?))
    {
        return Err("its parties or its delivered power do not follow from its path".into());
    }
    Ok((row.get(13)?, deal))
}
