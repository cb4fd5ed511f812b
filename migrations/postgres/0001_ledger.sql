-- Times are Unix milliseconds (_ms), energy is in watt-milliseconds (_wms; 3,600,000,000 make a
-- kWh), and prices are in millicents per kWh. An amount of money takes two columns, so that plain
-- integer sums stay exact: whole millicents (_mct), and a rest in 3,600,000,000ths of one (_rest).

CREATE TABLE groups (
    group_name TEXT PRIMARY KEY,
    time_zone TEXT NOT NULL,
    currency TEXT NOT NULL,
    level BIGINT NOT NULL,
    -- The group that leftovers last went to.
    parent TEXT,
    retention_ms BIGINT NOT NULL,
    -- Records of periods before this time may have been dropped.
    kept_from_ms BIGINT NOT NULL DEFAULT 0,
    -- The number of the last record that was copied from the journal.
    last_record BIGINT NOT NULL DEFAULT 0,
    last_period_ms BIGINT NOT NULL DEFAULT 0,
    -- When the group last went on from a backup or a new journal, and with which record.
    restored_ms BIGINT NOT NULL DEFAULT 0,
    restored_record BIGINT NOT NULL DEFAULT 0,
    -- The highest records.serial, the highest that the sums include, and the earliest period
    -- of those between.
    last_serial BIGINT NOT NULL DEFAULT 0,
    summed_serial BIGINT NOT NULL DEFAULT 0,
    unsummed_from_ms BIGINT
);

-- A copy of each group's roster.
CREATE TABLE members (
    group_name TEXT NOT NULL,
    account BIGINT NOT NULL,
    -- NULL once the member is erased.
    name TEXT,
    since_ms BIGINT NOT NULL,
    until_ms BIGINT,
    -- A JSON list of metering-point ids.
    meters TEXT NOT NULL,
    limit_w BIGINT,
    PRIMARY KEY (group_name, account)
);

-- A group may have cleared periods before until_period that the ledger has no record of.
CREATE TABLE gaps (
    group_name TEXT NOT NULL,
    record BIGINT NOT NULL,
    until_period BIGINT NOT NULL,
    PRIMARY KEY (group_name, record, until_period)
);

-- The journal's records of periods: a clearing, its answer, and any corrections.
CREATE TABLE records (
    time_ms BIGINT NOT NULL,
    -- Counts a group's rows. Unlike the journal's record number, it never falls after a restore.
    serial BIGINT NOT NULL,
    record BIGINT NOT NULL,
    period_ms INTEGER NOT NULL,
    -- The journal's checksum of the record.
    checksum INTEGER NOT NULL,
    -- 1 if the period can no longer change.
    closes SMALLINT NOT NULL,
    level SMALLINT,
    contracts INTEGER,
    lowest_price INTEGER,
    group_name TEXT NOT NULL,
    -- A JSON list of the groups whose orders are in the book.
    home_groups TEXT,
    -- Each of the next six holds one unsigned little-endian number per contract, all as wide as
    -- the largest needs.
    -- Kind * 16 + round.
    steps BYTEA,
    -- (Account * 2 + 1 for a flexible order) * number of home groups + place among them.
    buyers BYTEA,
    sellers BYTEA,
    watts BYTEA,
    -- The buyer's price less lowest_price.
    prices BYTEA,
    -- The buyer's price less the seller's.
    margins BYTEA,
    -- The record without its contracts, in the journal's encoding, compressed with zlib.
    body BYTEA NOT NULL,
    PRIMARY KEY (group_name, time_ms, serial)
) PARTITION BY RANGE (time_ms);

-- One row for each quarter hour in which a group cleared a period. Kept for good, like the two
-- tables after it. They gain a quarter hour when it has ended or the group stops.
CREATE TABLE quarter_hours (
    group_name TEXT NOT NULL,
    start_ms BIGINT NOT NULL,
    periods BIGINT NOT NULL,
    -- Periods that a correction may still change.
    open_periods BIGINT NOT NULL,
    unknown_periods BIGINT NOT NULL,
    -- The periods' length together. Dividing the next two by it gives mean prices.
    cleared_ms BIGINT NOT NULL,
    reserve_price_by_ms BIGINT NOT NULL,
    reserve_refund_by_ms BIGINT NOT NULL,
    -- The surcharges on the contracts that this group made.
    income_mct BIGINT NOT NULL,
    income_rest BIGINT NOT NULL,
    PRIMARY KEY (group_name, start_ms)
);
CREATE INDEX open_quarter_hours ON quarter_hours (start_ms) WHERE open_periods > 0;

CREATE TABLE sums (
    group_name TEXT NOT NULL,
    start_ms BIGINT NOT NULL,
    -- A member's; 0 is the group's own, 1 holds all erased members, and 2 is the bridge.
    account BIGINT NOT NULL,
    -- 0 buys, 1 sells.
    sells SMALLINT NOT NULL,
    -- 0 is the reserve.
    level SMALLINT NOT NULL,
    energy_wms BIGINT NOT NULL,
    -- All-in: paid by a buyer, earned by a seller.
    money_mct BIGINT NOT NULL,
    money_rest BIGINT NOT NULL,
    surcharge_mct BIGINT NOT NULL,
    surcharge_rest BIGINT NOT NULL,
    -- Against the same energy at the reserve.
    savings_mct BIGINT NOT NULL,
    savings_rest BIGINT NOT NULL,
    PRIMARY KEY (group_name, start_ms, account, sells, level)
);

-- What a child's leftovers bought less what they sold, as group_name recorded it. A parent's row
-- and its child's are equal, unless a period is open or unknown.
CREATE TABLE exchanges (
    group_name TEXT NOT NULL,
    start_ms BIGINT NOT NULL,
    neighbour TEXT NOT NULL,
    -- 1 if the neighbour is the parent, 0 if it is a child.
    is_parent SMALLINT NOT NULL,
    energy_wms BIGINT NOT NULL,
    money_mct BIGINT NOT NULL,
    money_rest BIGINT NOT NULL,
    PRIMARY KEY (group_name, start_ms, neighbour, is_parent)
);
CREATE INDEX exchanges_by_neighbour ON exchanges (neighbour, start_ms);

-- Number n, from 0, of the total numbers in a packed column.
CREATE FUNCTION unpack(packed BYTEA, total INTEGER, n INTEGER) RETURNS BIGINT
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    width INTEGER := length(packed) / total;
    number BIGINT := 0;
BEGIN
    FOR place IN REVERSE width - 1..0 LOOP
        number := number * 256 + get_byte(packed, n * width + place);
    END LOOP;
    RETURN number;
END $$;

CREATE VIEW contracts AS
SELECT
    c.group_name,
    to_timestamp(c.time_ms / 1000.0) AS time,
    c.time_ms,
    c.time_ms / c.period_ms AS period,
    c.period_ms,
    CASE c.step / 16 WHEN 0 THEN 'cycle' WHEN 1 THEN 'cluster' ELSE 'bridge' END AS kind,
    c.level,
    c.step % 16 AS round,
    c.homes ->> (c.buyer % c.home_count)::INTEGER AS buyer_group,
    c.buyer / c.home_count / 2 AS buyer_account,
    buyer.name AS buyer,
    c.homes ->> (c.seller % c.home_count)::INTEGER AS seller_group,
    c.seller / c.home_count / 2 AS seller_account,
    seller.name AS seller,
    c.watts,
    round(c.price / 1000.0, 3) AS buyer_price_ct,
    round((c.price - c.margin) / 1000.0, 3) AS seller_price_ct
FROM (
    SELECT
        r.group_name, r.time_ms, r.period_ms, r.level, p.homes,
        jsonb_array_length(p.homes) AS home_count,
        unpack(p.steps, r.contracts, n) AS step,
        unpack(p.buyers, r.contracts, n) AS buyer,
        unpack(p.sellers, r.contracts, n) AS seller,
        unpack(p.watts, r.contracts, n) AS watts,
        r.lowest_price + unpack(p.prices, r.contracts, n) AS price,
        unpack(p.margins, r.contracts, n) AS margin
    FROM records r,
    -- Copies each column once a row; a large one would be fetched again for every contract.
    LATERAL (
        SELECT r.home_groups::JSONB AS homes, r.steps || '' AS steps, r.buyers || '' AS buyers,
            r.sellers || '' AS sellers, r.watts || '' AS watts, r.prices || '' AS prices,
            r.margins || '' AS margins
        OFFSET 0
    ) p,
    generate_series(0, r.contracts - 1) n
    WHERE r.contracts > 0
) c
LEFT JOIN members buyer
    ON buyer.group_name = c.homes ->> (c.buyer % c.home_count)::INTEGER
    AND buyer.account = c.buyer / c.home_count / 2
LEFT JOIN members seller
    ON seller.group_name = c.homes ->> (c.seller % c.home_count)::INTEGER
    AND seller.account = c.seller / c.home_count / 2;

-- The sums in the units that people read, one row for each member and quarter hour.
CREATE VIEW member_quarter_hours AS
SELECT
    s.group_name,
    s.account,
    m.name AS member,
    to_timestamp(s.start_ms / 1000) AS start,
    s.start_ms,
    sum(s.energy_wms * (1 - s.sells)) / 3.6e9 AS bought_kwh,
    sum(s.energy_wms * s.sells) / 3.6e9 AS sold_kwh,
    sum((s.money_mct + s.money_rest / 3.6e9) * (1 - s.sells)) / 1000 AS paid_ct,
    sum((s.money_mct + s.money_rest / 3.6e9) * s.sells) / 1000 AS earned_ct,
    sum(s.savings_mct + s.savings_rest / 3.6e9) / 1000 AS savings_ct
FROM sums s
LEFT JOIN members m ON m.group_name = s.group_name AND m.account = s.account
GROUP BY s.group_name, s.start_ms, s.account, m.name;
