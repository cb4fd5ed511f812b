-- The plans of clusters that a group has traded by, for the audit. Each is kept as long as the
-- records of a period that it held for.
CREATE TABLE cluster_plans (
    group_name TEXT NOT NULL,
    -- The last period that the group had cleared before this plan.
    after_ms BIGINT NOT NULL,
    -- The journal's record: members go by account, and it may say that there is no plan.
    body BYTEA NOT NULL,
    PRIMARY KEY (group_name, after_ms)
);
