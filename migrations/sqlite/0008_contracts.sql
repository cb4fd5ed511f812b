-- Names every kind of contract. One that the view does not know is NULL, and never another's name.
DROP VIEW contracts;
CREATE VIEW contracts AS
SELECT
    c.group_name,
    strftime('%Y-%m-%dT%H:%M:%fZ', c.time_ms / 1000.0, 'unixepoch') AS time,
    c.time_ms,
    c.time_ms / c.period_ms AS period,
    c.period_ms,
    CASE c.step / 16 WHEN 0 THEN 'cycle' WHEN 1 THEN 'cluster' WHEN 2 THEN 'bridge' END AS kind,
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
