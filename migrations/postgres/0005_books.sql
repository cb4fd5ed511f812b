-- 0 if the config names no time zone, so that time_zone is UTC for want of one.
ALTER TABLE groups ADD COLUMN is_zone_set BIGINT NOT NULL DEFAULT 0;
UPDATE groups SET is_zone_set = 1 WHERE time_zone <> 'UTC';

-- A JSON list of the lists of meters that held before the present one, each with its end.
ALTER TABLE members ADD COLUMN former_meters TEXT NOT NULL DEFAULT '[]';

-- One row for each import or withdrawal of a member's readings. The audit holds the readings
-- against it, and a closed month is billed again when it has gained one.
CREATE TABLE reading_entries (
    group_name TEXT NOT NULL,
    entry BIGINT NOT NULL,
    account BIGINT NOT NULL,
    -- The time of all readings that it added or replaced.
    start_ms BIGINT NOT NULL,
    end_ms BIGINT NOT NULL,
    entered_ms BIGINT NOT NULL,
    -- 1 if the readings were held against the member's connection.
    is_checked BIGINT NOT NULL,
    -- All from here on are zero or empty once the member is erased.
    added BIGINT NOT NULL,
    checksum BIGINT NOT NULL,
    replaced BIGINT NOT NULL,
    -- 1 if it added any energy, or a provisional value, in that direction.
    imports BIGINT NOT NULL,
    exports BIGINT NOT NULL,
    -- The meter of the readings that it added.
    meter TEXT NOT NULL,
    -- The id of the community that their files were for, if they name one. It outlasts an erasure.
    community TEXT,
    PRIMARY KEY (group_name, entry)
);
CREATE INDEX reading_entries_by_end ON reading_entries (group_name, end_ms, start_ms, entered_ms);
CREATE INDEX reading_entries_by_start ON reading_entries (group_name, start_ms);
INSERT INTO reading_entries
SELECT group_name, entry, min(account), min(start_ms), max(end_ms), min(imported_ms), 0, count(*),
    sum(energy_wms % 1000000007 + start_ms / 900000 * (energy_wms % 1009 + exports + 1)
        + end_ms / 900000), 0,
    max(CASE WHEN energy_wms > 0 THEN 1 - exports ELSE 0 END),
    max(CASE WHEN energy_wms > 0 THEN exports ELSE 0 END), min(meter), NULL
FROM readings GROUP BY group_name, entry;
UPDATE reading_entries SET replaced = gone.readings FROM (
    SELECT group_name, replaced_by, count(*) AS readings FROM readings
    WHERE replaced_by IS NOT NULL GROUP BY group_name, replaced_by
) gone WHERE gone.group_name = reading_entries.group_name AND gone.replaced_by = entry;

-- Official readings. A row is a run: up to a day of one meter's equal, consecutive intervals in one
-- direction. A correction is a new row. It splits a run that it covers in part, and never changes a
-- value.
CREATE TABLE reading_runs (
    group_name TEXT NOT NULL,
    account BIGINT NOT NULL,
    start_ms BIGINT NOT NULL,
    -- Empty for a member without metering-point ids.
    meter TEXT NOT NULL,
    -- 0 is import, 1 is export.
    exports BIGINT NOT NULL,
    entry BIGINT NOT NULL,
    end_ms BIGINT NOT NULL,
    step_ms BIGINT NOT NULL,
    imported_ms BIGINT NOT NULL,
    -- The member's other meters when this was imported, one to a line.
    beside TEXT NOT NULL,
    -- The entry that corrected or withdrew this row.
    replaced_by BIGINT,
    -- 'measured', 'substitute', or 'provisional', which is not billed.
    quality TEXT NOT NULL,
    -- When the newest delivery for this time was made, of those that say so.
    created_ms BIGINT,
    -- A JSON list with each interval's energy.
    energies_wms TEXT NOT NULL,
    -- The same for the network operator's allocation, if there is one.
    shared_wms TEXT,
    -- JSON, if the allocation came in a file of its own: both qualities, and when that was made.
    joined TEXT,
    PRIMARY KEY (group_name, account, start_ms, meter, exports, entry)
);
CREATE INDEX reading_runs_by_time ON reading_runs (group_name, start_ms);
INSERT INTO reading_runs
SELECT group_name, account, min(start_ms), meter, exports, entry, max(end_ms), step_ms, imported_ms,
    beside, replaced_by, 'measured', NULL, '[' || string_agg(energy_wms::TEXT, ',' ORDER BY start_ms) || ']', NULL,
    NULL
FROM (
    SELECT *, end_ms - start_ms AS step_ms,
        CASE 86400000 % (end_ms - start_ms) WHEN 0 THEN start_ms / 86400000 ELSE start_ms END AS day,
        -- The same for intervals that follow each other.
        start_ms - (end_ms - start_ms) * row_number() OVER (
            PARTITION BY group_name, account, meter, exports, entry, imported_ms, beside,
                replaced_by, end_ms - start_ms
            ORDER BY start_ms
        ) AS stretch
    FROM readings
) single
GROUP BY group_name, account, meter, exports, entry, imported_ms, beside, replaced_by, step_ms, day,
    stretch;
ALTER TABLE readings RENAME TO single_readings;

-- A row for each interval.
CREATE VIEW readings AS
SELECT r.group_name, r.account, r.start_ms + (v.number - 1) * r.step_ms AS start_ms, r.meter,
    r.exports, r.entry, r.start_ms + v.number * r.step_ms AS end_ms, v.energy::BIGINT AS energy_wms,
    r.imported_ms, r.beside, r.replaced_by, r.quality, v.shared::BIGINT AS shared_wms, r.created_ms
FROM reading_runs r, ROWS FROM (
    json_array_elements_text(r.energies_wms::JSON), json_array_elements_text(r.shared_wms::JSON)
) WITH ORDINALITY v (energy, shared, number);

-- The view takes over the table's readers, and the views that were made of it.
DO $$
DECLARE
    one RECORD;
BEGIN
    FOR one IN SELECT grantee FROM pg_class, aclexplode(relacl)
        WHERE oid = 'single_readings'::regclass AND privilege_type = 'SELECT'
    LOOP
        EXECUTE 'GRANT SELECT ON readings TO '
            || CASE one.grantee WHEN 0 THEN 'PUBLIC' ELSE one.grantee::regrole::TEXT END;
    END LOOP;
    FOR one IN SELECT DISTINCT c.oid::regclass::TEXT AS name, pg_get_viewdef(c.oid) AS body,
            'WITH (' || array_to_string(c.reloptions, ', ') || ')' AS options
        FROM pg_depend d JOIN pg_rewrite w ON w.oid = d.objid JOIN pg_class c ON c.oid = w.ev_class
        WHERE d.classid = 'pg_rewrite'::regclass AND d.refobjid = 'single_readings'::regclass
            AND c.relkind = 'v'
    LOOP
        EXECUTE format('CREATE OR REPLACE VIEW %s %s AS %s',
            one.name, one.options, replace(one.body, 'single_readings', 'readings'));
    END LOOP;
END $$;
DROP TABLE single_readings;

-- The column periods keeps its count from the close. A ledger with fewer has lost some.
ALTER TABLE closed_months DROP COLUMN may_change;
-- The billing rule that the month and its corrections follow. Rule 1 settles only the time from
-- the group's first period to its last, and never corrects a fee.
ALTER TABLE closed_months ADD COLUMN rule BIGINT NOT NULL DEFAULT 1;
-- The reserve's prices, as a JSON list of runs: how many quarter hours, and their price and refund.
ALTER TABLE closed_months ADD COLUMN prices TEXT NOT NULL DEFAULT '[]';
ALTER TABLE closed_months ADD COLUMN closed_ms BIGINT NOT NULL DEFAULT 0;
-- The latest reading_entries.entered_ms at the close. A ledger without it has lost readings.
ALTER TABLE closed_months ADD COLUMN last_entered_ms BIGINT;
-- A digest of what the month's amounts depend on, from when they were last billed or corrected.
-- While it still fits there is nothing to correct. It is empty if they may change unseen.
ALTER TABLE closed_months ADD COLUMN checked TEXT NOT NULL DEFAULT '';
-- JSON: the [billing] and [[fee]] tables and the frame. NULL under rule 1, which has no meter call.
ALTER TABLE closed_months ADD COLUMN terms TEXT;
-- The group's level, and the group above it in the month's meter call.
ALTER TABLE closed_months ADD COLUMN level BIGINT NOT NULL DEFAULT 1;
ALTER TABLE closed_months ADD COLUMN parent TEXT;

-- JSON: the terms for open months, from the group's config.
ALTER TABLE groups ADD COLUMN billing_terms TEXT;

-- What a group's erased members brought to the meter call, all together.
CREATE TABLE erased_flows (
    group_name TEXT NOT NULL,
    start_ms BIGINT NOT NULL,
    exports BIGINT NOT NULL,
    -- 1 for those who placed an order on that day.
    has_ordered BIGINT NOT NULL,
    -- What flowed, what was to be matched, and what counted for the price.
    billed_wms BIGINT NOT NULL,
    claimed_wms BIGINT NOT NULL,
    counted_wms BIGINT NOT NULL,
    PRIMARY KEY (group_name, start_ms, exports, has_ordered)
);

-- A JSON list of the metering-point ids on the statement. NULL once the member is erased.
ALTER TABLE statements ADD COLUMN meters TEXT;
UPDATE statements SET meters = (
    SELECT m.meters FROM members m
    WHERE m.group_name = statements.group_name AND m.account = statements.account
    AND m.name IS NOT NULL
);

-- Random, and the same as in the group's state directory. NULL until that first shows itself.
ALTER TABLE groups ADD COLUMN identity TEXT;
-- Where the group's server had its state directory at its last start.
ALTER TABLE groups ADD COLUMN state_dir TEXT;
-- The object id of this table when the state directory last vouched for it. A dump that is
-- restored makes the table anew, under another id. NULL on SQLite.
ALTER TABLE groups ADD COLUMN table_oid BIGINT;
-- Counts the changes of the group's members.
ALTER TABLE groups ADD COLUMN changes BIGINT NOT NULL DEFAULT 0;
-- 1 while `dezent ledger move` copies the group's records here.
ALTER TABLE groups ADD COLUMN is_arriving BIGINT NOT NULL DEFAULT 0;

-- JSON: when the member was entered and each of its values was last set, and any periods in which
-- it traded under another member's account.
ALTER TABLE members ADD COLUMN origin TEXT NOT NULL DEFAULT '{}';

-- Where the member is connected in its group's network.
ALTER TABLE members ADD COLUMN bus TEXT;

-- The networks that a group has traded on, for the audit. Each is kept as long as the records of a
-- period that it held for.
CREATE TABLE networks (
    group_name TEXT NOT NULL,
    -- The last period that the group had cleared before this network.
    after_ms BIGINT NOT NULL,
    -- The journal's record: members go by account, and it may say that there is no network.
    body BYTEA NOT NULL,
    PRIMARY KEY (group_name, after_ms)
);

-- Tokens that were used, and what was revoked. No row lets anybody in.
CREATE TABLE revocations (
    group_name TEXT NOT NULL,
    -- JSON.
    body TEXT NOT NULL,
    PRIMARY KEY (group_name, body)
);

-- Numbers of statements that were issued, and then lost with the ledger. They are not used again.
CREATE TABLE lost_numbers (
    group_name TEXT NOT NULL,
    first_number BIGINT NOT NULL,
    last_number BIGINT NOT NULL,
    PRIMARY KEY (group_name, first_number)
);

-- The part of the money that is for the member's sales. It is 0 for a month of rule 1, which has
-- one VAT rate for all.
ALTER TABLE billed ADD COLUMN sales_money TEXT NOT NULL DEFAULT '0';

-- A member's address, bank account and VAT status. A change is a new row, and the latest holds.
CREATE TABLE member_details (
    group_name TEXT NOT NULL,
    account BIGINT NOT NULL,
    entered_ms BIGINT NOT NULL,
    -- JSON. NULL once the member is erased.
    body TEXT,
    PRIMARY KEY (group_name, account, entered_ms)
);

-- A member's VAT status for a month, frozen when the month was first billed to it.
CREATE TABLE sellers (
    group_name TEXT NOT NULL,
    account BIGINT NOT NULL,
    month TEXT NOT NULL,
    -- The rate on its sales. NULL if it has no VAT id, and so sells without VAT.
    vat_basis_points BIGINT,
    -- Also NULL once the member is erased.
    vat_id TEXT,
    PRIMARY KEY (group_name, account, month)
);

-- Manual credits and charges. A mistake is undone by another row.
CREATE TABLE adjustments (
    group_name TEXT NOT NULL,
    -- Counts from 1 in each group, without gaps.
    entry BIGINT NOT NULL,
    account BIGINT NOT NULL,
    entered_ms BIGINT NOT NULL,
    -- The group's last closed month at that time, if any. The next one that it closes bills this.
    after_month TEXT,
    -- Before VAT. The member pays a positive amount.
    amount_ct BIGINT NOT NULL,
    -- 1 if it concerns what the member has sold.
    is_sale BIGINT NOT NULL,
    -- NULL once the member is erased.
    reason TEXT,
    PRIMARY KEY (group_name, entry)
);

-- The closed months whose documents have been issued.
CREATE TABLE invoiced_months (
    group_name TEXT NOT NULL,
    month TEXT NOT NULL,
    entered_ms BIGINT NOT NULL,
    -- The same for groups that were invoiced together, and share their SEPA files and bookings.
    batch TEXT NOT NULL,
    PRIMARY KEY (group_name, month)
);

-- Invoices, self-billed invoices and their corrections. Each is for one part of a statement.
CREATE TABLE documents (
    group_name TEXT NOT NULL,
    -- Counts from 1 in each group, without gaps.
    number BIGINT NOT NULL,
    account BIGINT NOT NULL,
    -- The statement's month.
    month TEXT NOT NULL,
    -- The month that it bills, which is an earlier one for a correction.
    for_month TEXT NOT NULL,
    is_sale BIGINT NOT NULL,
    -- With VAT. The member pays a positive amount.
    total_ct BIGINT NOT NULL,
    -- JSON: all that its files are made from. NULL once the member is erased.
    body TEXT,
    PRIMARY KEY (group_name, number)
);
CREATE UNIQUE INDEX documents_by_member ON documents (group_name, account, for_month, is_sale, month);
CREATE INDEX documents_by_month ON documents (group_name, month);

-- Without a policy, only the tables' owner sees addresses and bank accounts, whatever is granted.
ALTER TABLE member_details ENABLE ROW LEVEL SECURITY;
ALTER TABLE documents ENABLE ROW LEVEL SECURITY;

-- What statements, the audit and reports need of `member_details` and `documents`.
CREATE VIEW member_vat AS
SELECT group_name, account, entered_ms,
    body::JSON ->> 'vat_id' AS vat_id, body::JSON ->> 'vat_percent' AS vat_percent
FROM member_details;

CREATE VIEW document_totals AS
SELECT group_name, number, account, month, for_month, is_sale, total_ct FROM documents;

-- Numbers of documents that were issued, and then lost with the ledger. They are not used again.
CREATE TABLE lost_documents (
    group_name TEXT NOT NULL,
    first_number BIGINT NOT NULL,
    last_number BIGINT NOT NULL,
    PRIMARY KEY (group_name, first_number)
);

-- Each group's tariffs, for billing time in which no server ran. At any time, the one that was
-- made last holds among those that have begun. The earliest also covers the time before it.
CREATE TABLE tariffs (
    group_name TEXT NOT NULL,
    made_ms BIGINT NOT NULL,
    from_ms BIGINT NOT NULL,
    -- JSON: the tariff's definition, or that prices come from the parent.
    body TEXT NOT NULL,
    PRIMARY KEY (group_name, made_ms)
);

-- The prices that a group's price file gave, or that its parent told it. Rows do not overlap.
CREATE TABLE tariff_prices (
    group_name TEXT NOT NULL,
    start_ms BIGINT NOT NULL,
    end_ms BIGINT NOT NULL,
    -- A file's price is without margins, and has no refund.
    price_mct BIGINT NOT NULL,
    refund_mct BIGINT,
    -- A price that was learned later takes this one's place.
    learned_ms BIGINT NOT NULL,
    PRIMARY KEY (group_name, start_ms)
);

-- When a group's price file was last read. Its gaps before that time have the fallback.
CREATE TABLE tariff_files (
    group_name TEXT PRIMARY KEY,
    read_ms BIGINT NOT NULL
);

-- The next three tables make the console's history quick. They are worked out from the others, no
-- close reads them, and a server fills them again if all three are emptied.
CREATE TABLE history_months (
    group_name TEXT NOT NULL,
    month TEXT NOT NULL,
    -- A digest of the tree's imports, members and terms when the month was last looked at.
    stamp TEXT NOT NULL,
    -- What closed_months.checked would be then. NULL while the month's periods may change.
    checked TEXT,
    -- A digest of that, and of the month's terms and prices.
    inputs TEXT,
    PRIMARY KEY (group_name, month)
);

CREATE TABLE history_days (
    group_name TEXT NOT NULL,
    start_ms BIGINT NOT NULL,
    -- A digest of all that the day was worked out from. NULL while its periods may change.
    inputs TEXT,
    -- JSON: the energy and money of the group's own members together.
    figures TEXT NOT NULL,
    PRIMARY KEY (group_name, start_ms)
);

-- What the group matched in the meter calls of one day.
CREATE TABLE history_matches (
    group_name TEXT NOT NULL,
    start_ms BIGINT NOT NULL,
    -- A JSON list. Each match has the place of its quarter hour in the day, the demand and the
    -- supply in watt-milliseconds, and the price and the surcharge in millicents.
    matches TEXT NOT NULL,
    PRIMARY KEY (group_name, start_ms)
);

-- Names every kind of contract. One that the view does not know is NULL, and never another's name.
CREATE OR REPLACE VIEW contracts AS
SELECT
    c.group_name,
    to_timestamp(c.time_ms / 1000.0) AS time,
    c.time_ms,
    c.time_ms / c.period_ms AS period,
    c.period_ms,
    CASE c.step / 16 WHEN 0 THEN 'cycle' WHEN 1 THEN 'cluster' WHEN 2 THEN 'bridge' END AS kind,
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
