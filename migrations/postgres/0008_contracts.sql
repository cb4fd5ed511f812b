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
