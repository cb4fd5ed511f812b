-- Random, and the same as in the group's state directory. NULL until that first shows itself.
ALTER TABLE groups ADD COLUMN identity TEXT;
-- Where the group's server had its state directory at its last start.
ALTER TABLE groups ADD COLUMN state_dir TEXT;
-- The object id of this table when the state directory last vouched for it. A dump that is
-- restored makes the table anew, under another id. NULL on SQLite.
ALTER TABLE groups ADD COLUMN table_oid INTEGER;
-- Counts the changes of the group's members and revocations.
ALTER TABLE groups ADD COLUMN changes INTEGER NOT NULL DEFAULT 0;
-- 1 while `dezent ledger move` copies the group's records here.
ALTER TABLE groups ADD COLUMN is_arriving INTEGER NOT NULL DEFAULT 0;

-- JSON: when the member was entered and each of its values was last set, and any periods in which
-- it traded under another member's account.
ALTER TABLE members ADD COLUMN origin TEXT NOT NULL DEFAULT '{}';

-- Tokens that were used, and what was revoked. No row lets anybody in.
CREATE TABLE revocations (
    group_name TEXT NOT NULL,
    -- JSON.
    body TEXT NOT NULL,
    PRIMARY KEY (group_name, body)
) STRICT, WITHOUT ROWID;

-- Numbers of statements that were issued, and then lost with the ledger. They are not used again.
CREATE TABLE lost_numbers (
    group_name TEXT NOT NULL,
    first_number INTEGER NOT NULL,
    last_number INTEGER NOT NULL,
    PRIMARY KEY (group_name, first_number)
) STRICT, WITHOUT ROWID;
