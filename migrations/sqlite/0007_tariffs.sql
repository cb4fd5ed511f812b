-- Each group's tariffs, for billing time in which no server ran. At any time, the one that was
-- made last holds among those that have begun. The earliest also covers the time before it.
CREATE TABLE tariffs (
    group_name TEXT NOT NULL,
    made_ms INTEGER NOT NULL,
    from_ms INTEGER NOT NULL,
    -- JSON: the tariff's definition, or that prices come from the parent.
    body TEXT NOT NULL,
    PRIMARY KEY (group_name, made_ms)
) STRICT;

-- The prices that a group's price file gave, or that its parent told it. Rows do not overlap.
CREATE TABLE tariff_prices (
    group_name TEXT NOT NULL,
    start_ms INTEGER NOT NULL,
    end_ms INTEGER NOT NULL,
    -- A file's price is without margins, and has no refund.
    price_mct INTEGER NOT NULL,
    refund_mct INTEGER,
    -- A price that was learned later takes this one's place.
    learned_ms INTEGER NOT NULL,
    PRIMARY KEY (group_name, start_ms)
) STRICT, WITHOUT ROWID;

-- When a group's price file was last read. Its gaps before that time have the fallback.
CREATE TABLE tariff_files (
    group_name TEXT PRIMARY KEY,
    read_ms INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
