-- 0 if the config names no time zone, so that time_zone is UTC for want of one.
ALTER TABLE groups ADD COLUMN is_zone_set INTEGER NOT NULL DEFAULT 0;
UPDATE groups SET is_zone_set = 1 WHERE time_zone <> 'UTC';

-- A JSON list of the lists of meters that held before the present one, each with its end.
ALTER TABLE members ADD COLUMN former_meters TEXT NOT NULL DEFAULT '[]';

-- One row for each import or withdrawal of a member's readings. The audit holds the table readings
-- against it, and a closed month is billed again when it has gained one.
CREATE TABLE reading_entries (
    group_name TEXT NOT NULL,
    entry INTEGER NOT NULL,
    account INTEGER NOT NULL,
    -- The time of all readings that it added or replaced.
    start_ms INTEGER NOT NULL,
    end_ms INTEGER NOT NULL,
    entered_ms INTEGER NOT NULL,
    -- 1 if the readings were held against the member's connection.
    is_checked INTEGER NOT NULL,
    -- All from here on are zero once the member is erased.
    added INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    replaced INTEGER NOT NULL,
    -- 1 if it added any energy in that direction.
    imports INTEGER NOT NULL,
    exports INTEGER NOT NULL,
    PRIMARY KEY (group_name, entry)
) STRICT, WITHOUT ROWID;
CREATE INDEX reading_entries_by_end ON reading_entries (group_name, end_ms);
INSERT INTO reading_entries
SELECT group_name, entry, min(account), min(start_ms), max(end_ms), min(imported_ms), 0, count(*),
    sum(energy_wms % 1000000007 + start_ms / 900000 * (energy_wms % 1009 + exports + 1)
        + end_ms / 900000), 0,
    max(CASE WHEN energy_wms > 0 THEN 1 - exports ELSE 0 END),
    max(CASE WHEN energy_wms > 0 THEN exports ELSE 0 END)
FROM readings GROUP BY group_name, entry;
UPDATE reading_entries SET replaced = gone.readings FROM (
    SELECT group_name, replaced_by, count(*) AS readings FROM readings
    WHERE replaced_by IS NOT NULL GROUP BY group_name, replaced_by
) gone WHERE gone.group_name = reading_entries.group_name AND gone.replaced_by = entry;

-- The column periods keeps its count from the close. A ledger with fewer has lost some.
ALTER TABLE closed_months DROP COLUMN may_change;
-- The billing rule that the month and its corrections follow. Rule 1 settles only the time from
-- the group's first period to its last, and never corrects a fee.
ALTER TABLE closed_months ADD COLUMN rule INTEGER NOT NULL DEFAULT 1;
-- The reserve's prices, as a JSON list of runs: how many quarter hours, and their price and refund.
ALTER TABLE closed_months ADD COLUMN prices TEXT NOT NULL DEFAULT '[]';
ALTER TABLE closed_months ADD COLUMN closed_ms INTEGER NOT NULL DEFAULT 0;
-- The latest reading_entries.entered_ms at the close. A ledger without it has lost readings.
ALTER TABLE closed_months ADD COLUMN last_entered_ms INTEGER;
-- A digest of what the month's amounts depend on, from when they were last billed or corrected.
-- While it still fits there is nothing to correct. It is empty if they may change unseen.
ALTER TABLE closed_months ADD COLUMN checked TEXT NOT NULL DEFAULT '';

-- A JSON list of the metering-point ids on the statement. NULL once the member is erased.
ALTER TABLE statements ADD COLUMN meters TEXT;
UPDATE statements SET meters = (
    SELECT m.meters FROM members m
    WHERE m.group_name = statements.group_name AND m.account = statements.account
    AND m.name IS NOT NULL
);
