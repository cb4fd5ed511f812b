-- 0 if the config names no time zone, so that time_zone is UTC for want of one.
ALTER TABLE groups ADD COLUMN is_zone_set BIGINT NOT NULL DEFAULT 0;
UPDATE groups SET is_zone_set = 1 WHERE time_zone <> 'UTC';

-- A JSON list of the lists of meters that held before the present one, each with its end.
ALTER TABLE members ADD COLUMN former_meters TEXT NOT NULL DEFAULT '[]';
