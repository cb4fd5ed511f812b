-- Times are Unix milliseconds (_ms), energy is in watt-milliseconds (_wms; 3,600,000,000 make a
-- kWh), and prices are in millicents per kWh. An amount of money takes two columns, so that plain
-- integer sums stay exact: whole millicents (_mct), and a rest in 3,600,000,000ths of one (_rest).

CREATE TABLE groups (
    group_name TEXT PRIMARY KEY,
    time_zone TEXT NOT NULL,
    currency TEXT NOT NULL,
    level INTEGER NOT NULL,
    -- The group that leftovers last went to.
    parent TEXT,
    retention_ms INTEGER NOT NULL,
    -- Records of periods before this time may have been dropped.
    kept_from_ms INTEGER NOT NULL DEFAULT 0,
    -- The number of the last record that was copied from the journal.
    last_record INTEGER NOT NULL DEFAULT 0,
    last_period_ms INTEGER NOT NULL DEFAULT 0,
    -- When the group last went on from a backup or a new journal, and with which record.
    restored_ms INTEGER NOT NULL DEFAULT 0,
    restored_record INTEGER NOT NULL DEFAULT 0,
    -- The highest records.serial, the highest that the sums include, and the earliest period
    -- of those between.
    last_serial INTEGER NOT NULL DEFAULT 0,
    summed_serial INTEGER NOT NULL DEFAULT 0,
    unsummed_from_ms INTEGER
) STRICT, WITHOUT ROWID;

-- A copy of each group's roster.
CREATE TABLE members (
    group_name TEXT NOT NULL,
    account INTEGER NOT NULL,
    -- NULL once the member is erased.
    name TEXT,
    since_ms INTEGER NOT NULL,
    until_ms INTEGER,
    -- A JSON list of metering-point ids.
    meters TEXT NOT NULL,
    limit_w INTEGER,
    PRIMARY KEY (group_name, account)
) STRICT, WITHOUT ROWID;

-- A group may have cleared periods before until_period that the ledger has no record of.
CREATE TABLE gaps (
    group_name TEXT NOT NULL,
    record INTEGER NOT NULL,
    until_period INTEGER NOT NULL,
    PRIMARY KEY (group_name, record, until_period)
) STRICT, WITHOUT ROWID;

-- The journal's records of periods: a clearing, its answer, and any corrections.
CREATE TABLE records (
    time_ms INTEGER NOT NULL,
    -- Counts a group's rows. Unlike the journal's record number, it never falls after a restore.
    serial INTEGER NOT NULL,
    record INTEGER NOT NULL,
    period_ms INTEGER NOT NULL,
    -- The journal's checksum of the record.
    checksum INTEGER NOT NULL,
    -- 1 if the period can no longer change.
    closes INTEGER NOT NULL,
    level INTEGER,
    contracts INTEGER,
    lowest_price INTEGER,
    group_name TEXT NOT NULL,
    -- A JSON list of the groups whose orders are in the book.
    home_groups TEXT,
    -- Each of the next six holds one unsigned little-endian number per contract, all as wide as
    -- the largest needs.
    -- Kind * 16 + round.
    steps BLOB,
    -- (Account * 2 + 1 for a flexible order) * number of home groups + place among them.
    buyers BLOB,
    sellers BLOB,
    watts BLOB,
    -- The buyer's price less lowest_price.
    prices BLOB,
    -- The buyer's price less the seller's.
    margins BLOB,
    -- The record without its contracts, in the journal's encoding, compressed with zlib.
    body BLOB NOT NULL,
    PRIMARY KEY (group_name, time_ms, serial)
) STRICT;

-- One row for each quarter hour in which a group cleared a period. Kept for good, like the two
-- tables after it. They gain a quarter hour when it has ended or the group stops.
CREATE TABLE quarter_hours (
    group_name TEXT NOT NULL,
    start_ms INTEGER NOT NULL,
    periods INTEGER NOT NULL,
    -- Periods that a correction may still change.
    open_periods INTEGER NOT NULL,
    unknown_periods INTEGER NOT NULL,
    -- The periods' length together. Dividing the next two by it gives mean prices.
    cleared_ms INTEGER NOT NULL,
    reserve_price_by_ms INTEGER NOT NULL,
    reserve_refund_by_ms INTEGER NOT NULL,
    -- The surcharges on the contracts that this group made.
    income_mct INTEGER NOT NULL,
    income_rest INTEGER NOT NULL,
    PRIMARY KEY (group_name, start_ms)
) STRICT, WITHOUT ROWID;
CREATE INDEX open_quarter_hours ON quarter_hours (start_ms) WHERE open_periods > 0;

CREATE TABLE sums (
    group_name TEXT NOT NULL,
    start_ms INTEGER NOT NULL,
    -- A member's; 0 is the group's own, 1 holds all erased members, and 2 is the bridge.
    account INTEGER NOT NULL,
    -- 0 buys, 1 sells.
    sells INTEGER NOT NULL,
    -- 0 is the reserve.
    level INTEGER NOT NULL,
    energy_wms INTEGER NOT NULL,
    -- All-in: paid by a buyer, earned by a seller.
    money_mct INTEGER NOT NULL,
    money_rest INTEGER NOT NULL,
    surcharge_mct INTEGER NOT NULL,
    surcharge_rest INTEGER NOT NULL,
    -- Against the same energy at the reserve.
    savings_mct INTEGER NOT NULL,
    savings_rest INTEGER NOT NULL,
    PRIMARY KEY (group_name, start_ms, account, sells, level)
) STRICT, WITHOUT ROWID;

-- What a child's leftovers bought less what they sold, as group_name recorded it. A parent's row
-- and its child's are equal, unless a period is open or unknown.
CREATE TABLE exchanges (
    group_name TEXT NOT NULL,
    start_ms INTEGER NOT NULL,
    neighbour TEXT NOT NULL,
    -- 1 if the neighbour is the parent, 0 if it is a child.
    is_parent INTEGER NOT NULL,
    energy_wms INTEGER NOT NULL,
    money_mct INTEGER NOT NULL,
    money_rest INTEGER NOT NULL,
    PRIMARY KEY (group_name, start_ms, neighbour, is_parent)
) STRICT, WITHOUT ROWID;
CREATE INDEX exchanges_by_neighbour ON exchanges (neighbour, start_ms);

-- SQLite has no function that reads a number from a blob, so the view looks its bytes up.
CREATE TABLE byte_values (byte BLOB PRIMARY KEY, value INTEGER NOT NULL) STRICT, WITHOUT ROWID;
WITH RECURSIVE numbers (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n < 255)
INSERT INTO byte_values SELECT unhex(printf('%02x', n)), n FROM numbers;
CREATE TABLE byte_places (place INTEGER PRIMARY KEY) STRICT;
INSERT INTO byte_places SELECT value FROM byte_values WHERE value < 8;

CREATE VIEW contracts AS
SELECT
    c.group_name,
    strftime('%Y-%m-%dT%H:%M:%fZ', c.time_ms / 1000.0, 'unixepoch') AS time,
    c.time_ms,
    c.time_ms / c.period_ms AS period,
    c.period_ms,
    CASE c.step / 16 WHEN 0 THEN 'cycle' WHEN 1 THEN 'cluster' ELSE 'bridge' END AS kind,
    c.level,
    c.step % 16 AS round,
    c.homes ->> (c.buyer % c.home_count) AS buyer_group,
    c.buyer / c.home_count / 2 AS buyer_account,
    buyer.name AS buyer,
    c.homes ->> (c.seller % c.home_count) AS seller_group,
    c.seller / c.home_count / 2 AS seller_account,
    seller.name AS seller,
    c.watts,
    round(c.price / 1000.0, 3) AS buyer_price_ct,
    round((c.price - c.margin) / 1000.0, 3) AS seller_price_ct
FROM (
    SELECT
        r.group_name, r.time_ms, r.period_ms, r.level, r.home_groups AS homes,
        json_array_length(r.home_groups) AS home_count,
        (SELECT coalesce(sum(b.value << 8 * p.place), 0) FROM byte_places p CROSS JOIN byte_values b
            WHERE p.place < length(r.steps) / r.contracts
            AND b.byte = substr(r.steps, n.key * length(r.steps) / r.contracts + p.place + 1, 1)) AS step,
        (SELECT coalesce(sum(b.value << 8 * p.place), 0) FROM byte_places p CROSS JOIN byte_values b
            WHERE p.place < length(r.buyers) / r.contracts
            AND b.byte = substr(r.buyers, n.key * length(r.buyers) / r.contracts + p.place + 1, 1)) AS buyer,
        (SELECT coalesce(sum(b.value << 8 * p.place), 0) FROM byte_places p CROSS JOIN byte_values b
            WHERE p.place < length(r.sellers) / r.contracts
            AND b.byte = substr(r.sellers, n.key * length(r.sellers) / r.contracts + p.place + 1, 1)) AS seller,
        (SELECT coalesce(sum(b.value << 8 * p.place), 0) FROM byte_places p CROSS JOIN byte_values b
            WHERE p.place < length(r.watts) / r.contracts
            AND b.byte = substr(r.watts, n.key * length(r.watts) / r.contracts + p.place + 1, 1)) AS watts,
        r.lowest_price + (SELECT coalesce(sum(b.value << 8 * p.place), 0) FROM byte_places p CROSS JOIN byte_values b
            WHERE p.place < length(r.prices) / r.contracts
            AND b.byte = substr(r.prices, n.key * length(r.prices) / r.contracts + p.place + 1, 1)) AS price,
        (SELECT coalesce(sum(b.value << 8 * p.place), 0) FROM byte_places p CROSS JOIN byte_values b
            WHERE p.place < length(r.margins) / r.contracts
            AND b.byte = substr(r.margins, n.key * length(r.margins) / r.contracts + p.place + 1, 1)) AS margin
    -- A JSON list with an element per contract: its keys count from 0.
    FROM records r, json_each('[0' || replace(hex(zeroblob(r.contracts - 1)), '00', ',0') || ']') n
    WHERE r.contracts > 0
) c
LEFT JOIN members buyer
    ON buyer.group_name = c.homes ->> (c.buyer % c.home_count)
    AND buyer.account = c.buyer / c.home_count / 2
LEFT JOIN members seller
    ON seller.group_name = c.homes ->> (c.seller % c.home_count)
    AND seller.account = c.seller / c.home_count / 2;

-- The sums in the units that people read, one row for each member and quarter hour.
CREATE VIEW member_quarter_hours AS
SELECT
    s.group_name,
    s.account,
    m.name AS member,
    strftime('%Y-%m-%dT%H:%M:%SZ', s.start_ms / 1000, 'unixepoch') AS start,
    s.start_ms,
    sum(s.energy_wms * (1 - s.sells)) / 3.6e9 AS bought_kwh,
    sum(s.energy_wms * s.sells) / 3.6e9 AS sold_kwh,
    sum((s.money_mct + s.money_rest / 3.6e9) * (1 - s.sells)) / 1000 AS paid_ct,
    sum((s.money_mct + s.money_rest / 3.6e9) * s.sells) / 1000 AS earned_ct,
    sum(s.savings_mct + s.savings_rest / 3.6e9) / 1000 AS savings_ct
FROM sums s
LEFT JOIN members m ON m.group_name = s.group_name AND m.account = s.account
GROUP BY s.group_name, s.start_ms, s.account, m.name;
