-- The Winzent deals that a group bought or sold in. They are kept as long as its records.
CREATE TABLE deals (
    group_name TEXT NOT NULL,
    buyer TEXT NOT NULL,
    -- The buyer's name for the deal.
    deal TEXT NOT NULL,
    seller TEXT NOT NULL,
    offer TEXT NOT NULL,
    -- 'accepted' while the buyer has no word from the seller, then 'firm' or 'void'.
    state TEXT NOT NULL,
    from_ms INTEGER NOT NULL,
    until_ms INTEGER NOT NULL,
    -- What the seller feeds in and the buyer pays for, and what reaches the buyer.
    fed_w INTEGER NOT NULL,
    delivered_w INTEGER NOT NULL,
    price_mct INTEGER NOT NULL,
    -- JSON lists: the groups from seller to buyer, and each line's loss in basis points.
    path TEXT NOT NULL,
    losses_bp TEXT NOT NULL,
    heard_before_ms INTEGER NOT NULL,
    -- The last period that the group had cleared when the deal reached its state.
    after_ms INTEGER NOT NULL,
    PRIMARY KEY (group_name, buyer, deal)
) STRICT, WITHOUT ROWID;
CREATE INDEX deals_in_order ON deals (group_name, after_ms);

-- What a group's bridge bought from and sold to each partner. Kept for good, like the table sums,
-- which has the bridge's trade with members, other levels and the reserve under account 2.
CREATE TABLE deal_sums (
    group_name TEXT NOT NULL,
    start_ms INTEGER NOT NULL,
    partner TEXT NOT NULL,
    -- 0 buys, 1 sells.
    sells INTEGER NOT NULL,
    -- At this group: a buyer's is the seller's less the lines' losses.
    energy_wms INTEGER NOT NULL,
    money_mct INTEGER NOT NULL,
    money_rest INTEGER NOT NULL,
    PRIMARY KEY (group_name, start_ms, partner, sells)
) STRICT, WITHOUT ROWID;
