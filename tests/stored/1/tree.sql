--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: unpack(bytea, integer, integer); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.unpack(packed bytea, total integer, n integer) RETURNS bigint
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
    width INTEGER := length(packed) / total;
    number BIGINT := 0;
BEGIN
    FOR place IN REVERSE width - 1..0 LOOP
        number := number * 256 + get_byte(packed, n * width + place);
    END LOOP;
    RETURN number;
END $$;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: billed; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.billed (
    group_name text NOT NULL,
    month text NOT NULL,
    account bigint NOT NULL,
    number bigint NOT NULL,
    money text NOT NULL
);


--
-- Name: closed_months; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.closed_months (
    group_name text NOT NULL,
    month text NOT NULL,
    start_ms bigint NOT NULL,
    end_ms bigint NOT NULL,
    vat_basis_points bigint NOT NULL,
    fee_ct bigint NOT NULL,
    periods bigint NOT NULL,
    may_change bigint NOT NULL
);


--
-- Name: cluster_plans; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.cluster_plans (
    group_name text NOT NULL,
    after_ms bigint NOT NULL,
    body bytea NOT NULL
);


--
-- Name: members; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.members (
    group_name text NOT NULL,
    account bigint NOT NULL,
    name text,
    since_ms bigint NOT NULL,
    until_ms bigint,
    meters text NOT NULL,
    limit_w bigint
);


--
-- Name: records; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.records (
    time_ms bigint NOT NULL,
    serial bigint NOT NULL,
    record bigint NOT NULL,
    period_ms integer NOT NULL,
    checksum integer NOT NULL,
    closes smallint NOT NULL,
    level smallint,
    contracts integer,
    lowest_price integer,
    group_name text NOT NULL,
    home_groups text,
    steps bytea,
    buyers bytea,
    sellers bytea,
    watts bytea,
    prices bytea,
    margins bytea,
    body bytea NOT NULL
)
PARTITION BY RANGE (time_ms);


--
-- Name: contracts; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.contracts AS
 SELECT c.group_name,
    to_timestamp((((c.time_ms)::numeric / 1000.0))::double precision) AS "time",
    c.time_ms,
    (c.time_ms / c.period_ms) AS period,
    c.period_ms,
        CASE (c.step / 16)
            WHEN 0 THEN 'cycle'::text
            WHEN 1 THEN 'cluster'::text
            ELSE 'bridge'::text
        END AS kind,
    c.level,
    (c.step % (16)::bigint) AS round,
    (c.homes ->> ((c.buyer % (c.home_count)::bigint))::integer) AS buyer_group,
    ((c.buyer / c.home_count) / 2) AS buyer_account,
    buyer.name AS buyer,
    (c.homes ->> ((c.seller % (c.home_count)::bigint))::integer) AS seller_group,
    ((c.seller / c.home_count) / 2) AS seller_account,
    seller.name AS seller,
    c.watts,
    round(((c.price)::numeric / 1000.0), 3) AS buyer_price_ct,
    round((((c.price - c.margin))::numeric / 1000.0), 3) AS seller_price_ct
   FROM ((( SELECT r.group_name,
            r.time_ms,
            r.period_ms,
            r.level,
            p.homes,
            jsonb_array_length(p.homes) AS home_count,
            public.unpack(p.steps, r.contracts, n.n) AS step,
            public.unpack(p.buyers, r.contracts, n.n) AS buyer,
            public.unpack(p.sellers, r.contracts, n.n) AS seller,
            public.unpack(p.watts, r.contracts, n.n) AS watts,
            (r.lowest_price + public.unpack(p.prices, r.contracts, n.n)) AS price,
            public.unpack(p.margins, r.contracts, n.n) AS margin
           FROM public.records r,
            LATERAL ( SELECT (r.home_groups)::jsonb AS homes,
                    (r.steps || '\x'::bytea) AS steps,
                    (r.buyers || '\x'::bytea) AS buyers,
                    (r.sellers || '\x'::bytea) AS sellers,
                    (r.watts || '\x'::bytea) AS watts,
                    (r.prices || '\x'::bytea) AS prices,
                    (r.margins || '\x'::bytea) AS margins
                 OFFSET 0) p,
            LATERAL generate_series(0, (r.contracts - 1)) n(n)
          WHERE (r.contracts > 0)) c
     LEFT JOIN public.members buyer ON (((buyer.group_name = (c.homes ->> ((c.buyer % (c.home_count)::bigint))::integer)) AND (buyer.account = ((c.buyer / c.home_count) / 2)))))
     LEFT JOIN public.members seller ON (((seller.group_name = (c.homes ->> ((c.seller % (c.home_count)::bigint))::integer)) AND (seller.account = ((c.seller / c.home_count) / 2)))));


--
-- Name: deal_sums; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.deal_sums (
    group_name text NOT NULL,
    start_ms bigint NOT NULL,
    partner text NOT NULL,
    sells smallint NOT NULL,
    energy_wms bigint NOT NULL,
    money_mct bigint NOT NULL,
    money_rest bigint NOT NULL
);


--
-- Name: deals; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.deals (
    group_name text NOT NULL,
    buyer text NOT NULL,
    deal text NOT NULL,
    seller text NOT NULL,
    offer text NOT NULL,
    state text NOT NULL,
    from_ms bigint NOT NULL,
    until_ms bigint NOT NULL,
    fed_w bigint NOT NULL,
    delivered_w bigint NOT NULL,
    price_mct bigint NOT NULL,
    path text NOT NULL,
    losses_bp text NOT NULL,
    heard_before_ms bigint NOT NULL,
    after_ms bigint NOT NULL
);


--
-- Name: erased_differences; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.erased_differences (
    group_name text NOT NULL,
    start_ms bigint NOT NULL,
    body text NOT NULL
);


--
-- Name: exchanges; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.exchanges (
    group_name text NOT NULL,
    start_ms bigint NOT NULL,
    neighbour text NOT NULL,
    is_parent smallint NOT NULL,
    energy_wms bigint NOT NULL,
    money_mct bigint NOT NULL,
    money_rest bigint NOT NULL
);


--
-- Name: gaps; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.gaps (
    group_name text NOT NULL,
    record bigint NOT NULL,
    until_period bigint NOT NULL
);


--
-- Name: groups; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.groups (
    group_name text NOT NULL,
    time_zone text NOT NULL,
    currency text NOT NULL,
    level bigint NOT NULL,
    parent text,
    retention_ms bigint NOT NULL,
    kept_from_ms bigint DEFAULT 0 NOT NULL,
    last_record bigint DEFAULT 0 NOT NULL,
    last_period_ms bigint DEFAULT 0 NOT NULL,
    restored_ms bigint DEFAULT 0 NOT NULL,
    restored_record bigint DEFAULT 0 NOT NULL,
    last_serial bigint DEFAULT 0 NOT NULL,
    summed_serial bigint DEFAULT 0 NOT NULL,
    unsummed_from_ms bigint
);


--
-- Name: ledger_versions; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.ledger_versions (
    version bigint NOT NULL
);


--
-- Name: sums; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.sums (
    group_name text NOT NULL,
    start_ms bigint NOT NULL,
    account bigint NOT NULL,
    sells smallint NOT NULL,
    level smallint NOT NULL,
    energy_wms bigint NOT NULL,
    money_mct bigint NOT NULL,
    money_rest bigint NOT NULL,
    surcharge_mct bigint NOT NULL,
    surcharge_rest bigint NOT NULL,
    savings_mct bigint NOT NULL,
    savings_rest bigint NOT NULL
);


--
-- Name: member_quarter_hours; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.member_quarter_hours AS
 SELECT s.group_name,
    s.account,
    m.name AS member,
    to_timestamp(((s.start_ms / 1000))::double precision) AS start,
    s.start_ms,
    (sum((s.energy_wms * (1 - s.sells))) / '3600000000'::numeric) AS bought_kwh,
    (sum((s.energy_wms * s.sells)) / '3600000000'::numeric) AS sold_kwh,
    (sum((((s.money_mct)::numeric + ((s.money_rest)::numeric / '3600000000'::numeric)) * ((1 - s.sells))::numeric)) / (1000)::numeric) AS paid_ct,
    (sum((((s.money_mct)::numeric + ((s.money_rest)::numeric / '3600000000'::numeric)) * (s.sells)::numeric)) / (1000)::numeric) AS earned_ct,
    (sum(((s.savings_mct)::numeric + ((s.savings_rest)::numeric / '3600000000'::numeric))) / (1000)::numeric) AS savings_ct
   FROM (public.sums s
     LEFT JOIN public.members m ON (((m.group_name = s.group_name) AND (m.account = s.account))))
  GROUP BY s.group_name, s.start_ms, s.account, m.name;


--
-- Name: quarter_hours; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.quarter_hours (
    group_name text NOT NULL,
    start_ms bigint NOT NULL,
    periods bigint NOT NULL,
    open_periods bigint NOT NULL,
    unknown_periods bigint NOT NULL,
    cleared_ms bigint NOT NULL,
    reserve_price_by_ms bigint NOT NULL,
    reserve_refund_by_ms bigint NOT NULL,
    income_mct bigint NOT NULL,
    income_rest bigint NOT NULL
);


--
-- Name: reading_counters; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.reading_counters (
    group_name text NOT NULL,
    last_entry bigint NOT NULL,
    longest_ms bigint NOT NULL
);


--
-- Name: readings; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.readings (
    group_name text NOT NULL,
    account bigint NOT NULL,
    start_ms bigint NOT NULL,
    meter text NOT NULL,
    exports bigint NOT NULL,
    entry bigint NOT NULL,
    end_ms bigint NOT NULL,
    energy_wms bigint NOT NULL,
    imported_ms bigint NOT NULL,
    beside text NOT NULL,
    replaced_by bigint
);


--
-- Name: records_20260131_22; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.records_20260131_22 (
    time_ms bigint NOT NULL,
    serial bigint NOT NULL,
    record bigint NOT NULL,
    period_ms integer NOT NULL,
    checksum integer NOT NULL,
    closes smallint NOT NULL,
    level smallint,
    contracts integer,
    lowest_price integer,
    group_name text NOT NULL,
    home_groups text,
    steps bytea,
    buyers bytea,
    sellers bytea,
    watts bytea,
    prices bytea,
    margins bytea,
    body bytea NOT NULL
);


--
-- Name: records_20260131_23; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.records_20260131_23 (
    time_ms bigint NOT NULL,
    serial bigint NOT NULL,
    record bigint NOT NULL,
    period_ms integer NOT NULL,
    checksum integer NOT NULL,
    closes smallint NOT NULL,
    level smallint,
    contracts integer,
    lowest_price integer,
    group_name text NOT NULL,
    home_groups text,
    steps bytea,
    buyers bytea,
    sellers bytea,
    watts bytea,
    prices bytea,
    margins bytea,
    body bytea NOT NULL
);


--
-- Name: records_20260201_00; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.records_20260201_00 (
    time_ms bigint NOT NULL,
    serial bigint NOT NULL,
    record bigint NOT NULL,
    period_ms integer NOT NULL,
    checksum integer NOT NULL,
    closes smallint NOT NULL,
    level smallint,
    contracts integer,
    lowest_price integer,
    group_name text NOT NULL,
    home_groups text,
    steps bytea,
    buyers bytea,
    sellers bytea,
    watts bytea,
    prices bytea,
    margins bytea,
    body bytea NOT NULL
);


--
-- Name: statements; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.statements (
    group_name text NOT NULL,
    account bigint NOT NULL,
    month text NOT NULL,
    number bigint,
    total_ct bigint NOT NULL,
    body text NOT NULL
);


--
-- Name: records_20260131_22; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.records ATTACH PARTITION public.records_20260131_22 FOR VALUES FROM ('1769896800000') TO ('1769900400000');


--
-- Name: records_20260131_23; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.records ATTACH PARTITION public.records_20260131_23 FOR VALUES FROM ('1769900400000') TO ('1769904000000');


--
-- Name: records_20260201_00; Type: TABLE ATTACH; Schema: public; Owner: -
--

ALTER TABLE ONLY public.records ATTACH PARTITION public.records_20260201_00 FOR VALUES FROM ('1769904000000') TO ('1769907600000');


--
-- Data for Name: billed; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.billed (group_name, month, account, number, money) FROM stdin;
region	2026-01	16	1	5987052000000000
\.


--
-- Data for Name: closed_months; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.closed_months (group_name, month, start_ms, end_ms, vat_basis_points, fee_ct, periods, may_change) FROM stdin;
region	2026-01	1767222000000	1769900400000	1900	500	4	0
\.


--
-- Data for Name: cluster_plans; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.cluster_plans (group_name, after_ms, body) FROM stdin;
north	1769897700000	\\x3a170a0d4575726f70652f4265726c696e12061a040a0210117801
\.


--
-- Data for Name: deal_sums; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.deal_sums (group_name, start_ms, partner, sells, energy_wms, money_mct, money_rest) FROM stdin;
\.


--
-- Data for Name: deals; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.deals (group_name, buyer, deal, seller, offer, state, from_ms, until_ms, fed_w, delivered_w, price_mct, path, losses_bp, heard_before_ms, after_ms) FROM stdin;
\.


--
-- Data for Name: erased_differences; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.erased_differences (group_name, start_ms, body) FROM stdin;
\.


--
-- Data for Name: exchanges; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.exchanges (group_name, start_ms, neighbour, is_parent, energy_wms, money_mct, money_rest) FROM stdin;
north	1769896800000	town	1	-3871800000	-10675	900000000
north	1769897700000	town	1	-3871800000	-10675	900000000
north	1769898600000	town	1	-3871800000	-10675	900000000
north	1769899500000	town	1	-3871800000	-10675	900000000
north	1769900400000	town	1	-3871800000	-10675	900000000
north	1769901300000	town	1	-3871800000	-10675	900000000
north	1769902200000	town	1	-3871800000	-10675	900000000
north	1769903100000	town	1	-3871800000	-10675	900000000
region	1769896800000	town	0	-2773800000	-7320	900000000
region	1769897700000	town	0	-2773800000	-7320	900000000
region	1769898600000	town	0	-2773800000	-7320	900000000
region	1769899500000	town	0	-2773800000	-7320	900000000
region	1769900400000	town	0	-2773800000	-7320	900000000
region	1769901300000	town	0	-2773800000	-7320	900000000
region	1769902200000	town	0	-2773800000	-7320	900000000
region	1769903100000	town	0	-2773800000	-7320	900000000
south	1769896800000	town	1	1098000000	4270	0
south	1769897700000	town	1	1098000000	4270	0
south	1769898600000	town	1	1098000000	4270	0
south	1769899500000	town	1	1098000000	4270	0
south	1769900400000	town	1	1098000000	4270	0
south	1769901300000	town	1	1098000000	4270	0
south	1769902200000	town	1	1098000000	4270	0
south	1769903100000	town	1	1098000000	4270	0
town	1769896800000	north	0	-3871800000	-10675	900000000
town	1769896800000	region	1	-2773800000	-7320	900000000
town	1769896800000	south	0	1098000000	4270	0
town	1769897700000	north	0	-3871800000	-10675	900000000
town	1769897700000	region	1	-2773800000	-7320	900000000
town	1769897700000	south	0	1098000000	4270	0
town	1769898600000	north	0	-3871800000	-10675	900000000
town	1769898600000	region	1	-2773800000	-7320	900000000
town	1769898600000	south	0	1098000000	4270	0
town	1769899500000	north	0	-3871800000	-10675	900000000
town	1769899500000	region	1	-2773800000	-7320	900000000
town	1769899500000	south	0	1098000000	4270	0
town	1769900400000	north	0	-3871800000	-10675	900000000
town	1769900400000	region	1	-2773800000	-7320	900000000
town	1769900400000	south	0	1098000000	4270	0
town	1769901300000	north	0	-3871800000	-10675	900000000
town	1769901300000	region	1	-2773800000	-7320	900000000
town	1769901300000	south	0	1098000000	4270	0
town	1769902200000	north	0	-3871800000	-10675	900000000
town	1769902200000	region	1	-2773800000	-7320	900000000
town	1769902200000	south	0	1098000000	4270	0
town	1769903100000	north	0	-3871800000	-10675	900000000
town	1769903100000	region	1	-2773800000	-7320	900000000
town	1769903100000	south	0	1098000000	4270	0
\.


--
-- Data for Name: gaps; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.gaps (group_name, record, until_period) FROM stdin;
north	1	1966552
region	1	1966552
south	1	1966552
town	1	1966552
\.


--
-- Data for Name: groups; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.groups (group_name, time_zone, currency, level, parent, retention_ms, kept_from_ms, last_record, last_period_ms, restored_ms, restored_record, last_serial, summed_serial, unsummed_from_ms) FROM stdin;
north	Europe/Berlin	EUR	1	town	604800000	0	21	1769904000000	0	0	18	16	1769904000000
region	Europe/Berlin	EUR	3	\N	604800000	0	20	1769904000000	0	0	18	16	1769904000000
south	Europe/Berlin	EUR	1	town	604800000	0	20	1769904000000	0	0	18	16	1769904000000
town	Europe/Berlin	EUR	2	region	604800000	0	20	1769904000000	0	0	18	16	1769904000000
\.


--
-- Data for Name: ledger_versions; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.ledger_versions (version) FROM stdin;
1
2
3
4
\.


--
-- Data for Name: members; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.members (group_name, account, name, since_ms, until_ms, meters, limit_w) FROM stdin;
north	16	roof	1769895000000	\N	[]	\N
north	17	bakery	1769895000000	\N	[]	\N
region	16	works	1769895000000	\N	[]	\N
south	16	house	1769895000000	\N	[]	\N
\.


--
-- Data for Name: quarter_hours; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.quarter_hours (group_name, start_ms, periods, open_periods, unknown_periods, cleared_ms, reserve_price_by_ms, reserve_refund_by_ms, income_mct, income_rest) FROM stdin;
north	1769896800000	1	0	0	900000	18900000000	3600000000	0	0
north	1769897700000	1	0	0	900000	18900000000	3600000000	0	0
north	1769898600000	1	0	0	900000	18900000000	3600000000	0	0
north	1769899500000	1	0	0	900000	18900000000	3600000000	0	0
north	1769900400000	1	0	0	900000	18900000000	3600000000	0	0
north	1769901300000	1	0	0	900000	18900000000	3600000000	0	0
north	1769902200000	1	0	0	900000	18900000000	3600000000	0	0
north	1769903100000	1	0	0	900000	18900000000	3600000000	0	0
north	1769904000000	0	0	0	0	0	0	0	0
region	1769896800000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769897700000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769898600000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769899500000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769900400000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769901300000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769902200000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769903100000	1	0	0	900000	18900000000	3600000000	4623	0
region	1769904000000	0	0	0	0	0	0	0	0
south	1769896800000	1	0	0	900000	18900000000	3600000000	0	0
south	1769897700000	1	0	0	900000	18900000000	3600000000	0	0
south	1769898600000	1	0	0	900000	18900000000	3600000000	0	0
south	1769899500000	1	0	0	900000	18900000000	3600000000	0	0
south	1769900400000	1	0	0	900000	18900000000	3600000000	0	0
south	1769901300000	1	0	0	900000	18900000000	3600000000	0	0
south	1769902200000	1	0	0	900000	18900000000	3600000000	0	0
south	1769903100000	1	0	0	900000	18900000000	3600000000	0	0
south	1769904000000	0	0	0	0	0	0	0	0
town	1769896800000	1	0	0	900000	18900000000	3600000000	915	0
town	1769897700000	1	0	0	900000	18900000000	3600000000	915	0
town	1769898600000	1	0	0	900000	18900000000	3600000000	915	0
town	1769899500000	1	0	0	900000	18900000000	3600000000	915	0
town	1769900400000	1	0	0	900000	18900000000	3600000000	915	0
town	1769901300000	1	0	0	900000	18900000000	3600000000	915	0
town	1769902200000	1	0	0	900000	18900000000	3600000000	915	0
town	1769903100000	1	0	0	900000	18900000000	3600000000	915	0
town	1769904000000	0	0	0	0	0	0	0	0
\.


--
-- Data for Name: reading_counters; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.reading_counters (group_name, last_entry, longest_ms) FROM stdin;
region	1	3600000
\.


--
-- Data for Name: readings; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.readings (group_name, account, start_ms, meter, exports, entry, end_ms, energy_wms, imported_ms, beside, replaced_by) FROM stdin;
region	16	1769896800000		0	1	1769900400000	288003600000	1798186499503		\N
\.


--
-- Data for Name: records_20260131_22; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.records_20260131_22 (time_ms, serial, record, period_ms, checksum, closes, level, contracts, lowest_price, group_name, home_groups, steps, buyers, sellers, watts, prices, margins, body) FROM stdin;
1769896800000	1	3	900000	-990294963	0	1	1	12377	north	["north"]	\\x02	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801014e00b1ff1a4a0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e7801569a1602
1769896800000	2	4	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769897700000	3	5	900000	-990294963	0	1	1	12377	north	["north"]	\\x02	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801014e00b1ff1a4a0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e7801569a1602
1769897700000	4	6	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769898600000	5	8	900000	-1606651207	0	1	1	12377	north	["north"]	\\x12	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801015400abff1a500801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e52040a0200017801dcb7166b
1769898600000	6	9	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769899500000	7	10	900000	-1606651207	0	1	1	12377	north	["north"]	\\x12	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801015400abff1a500801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e52040a0200017801dcb7166b
1769899500000	8	11	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769896800000	1	3	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769896800000	2	4	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769897700000	3	5	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769897700000	4	6	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769898600000	5	7	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769898600000	6	8	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769899500000	7	9	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769899500000	8	10	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769896800000	1	3	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769896800000	2	4	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769897700000	3	5	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769897700000	4	6	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769898600000	5	7	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769898600000	6	8	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769899500000	7	9	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769899500000	8	10	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769896800000	1	3	900000	-1554319013	0	2	2	14000	town	["north","south"]	\\x0202	\\x4143	\\x4040	\\xf103d300	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769896800000	2	4	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
1769897700000	3	5	900000	-1136987704	0	2	2	14000	town	["north","south"]	\\x0202	\\x4341	\\x4040	\\xd300f103	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769897700000	4	6	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
1769898600000	5	7	900000	-1554319013	0	2	2	14000	town	["north","south"]	\\x0202	\\x4143	\\x4040	\\xf103d300	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769898600000	6	8	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
1769899500000	7	9	900000	-1136987704	0	2	2	14000	town	["north","south"]	\\x0202	\\x4341	\\x4040	\\xd300f103	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769899500000	8	10	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
\.


--
-- Data for Name: records_20260131_23; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.records_20260131_23 (time_ms, serial, record, period_ms, checksum, closes, level, contracts, lowest_price, group_name, home_groups, steps, buyers, sellers, watts, prices, margins, body) FROM stdin;
1769900400000	9	12	900000	-1606651207	0	1	1	12377	north	["north"]	\\x12	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801015400abff1a500801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e52040a0200017801dcb7166b
1769900400000	10	13	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769901300000	11	14	900000	-1606651207	0	1	1	12377	north	["north"]	\\x12	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801015400abff1a500801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e52040a0200017801dcb7166b
1769901300000	12	15	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769902200000	13	16	900000	-1606651207	0	1	1	12377	north	["north"]	\\x12	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801015400abff1a500801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e52040a0200017801dcb7166b
1769902200000	14	17	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769903100000	15	18	900000	-1606651207	0	1	1	12377	north	["north"]	\\x12	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801015400abff1a500801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e52040a0200017801dcb7166b
1769903100000	16	19	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769900400000	9	11	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769900400000	10	12	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769901300000	11	13	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769901300000	12	14	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769902200000	13	15	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769902200000	14	16	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769903100000	15	17	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769903100000	16	18	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769900400000	9	11	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769900400000	10	12	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769901300000	11	13	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769901300000	12	14	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769902200000	13	15	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769902200000	14	16	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769903100000	15	17	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769903100000	16	18	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769900400000	9	11	900000	-1554319013	0	2	2	14000	town	["north","south"]	\\x0202	\\x4143	\\x4040	\\xf103d300	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769900400000	10	12	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
1769901300000	11	13	900000	-1136987704	0	2	2	14000	town	["north","south"]	\\x0202	\\x4341	\\x4040	\\xd300f103	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769901300000	12	14	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
1769902200000	13	15	900000	-1554319013	0	2	2	14000	town	["north","south"]	\\x0202	\\x4143	\\x4040	\\xf103d300	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769902200000	14	16	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
1769903100000	15	17	900000	-1136987704	0	2	2	14000	town	["north","south"]	\\x0202	\\x4341	\\x4040	\\xd300f103	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769903100000	16	18	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
\.


--
-- Data for Name: records_20260201_00; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.records_20260201_00 (time_ms, serial, record, period_ms, checksum, closes, level, contracts, lowest_price, group_name, home_groups, steps, buyers, sellers, watts, prices, margins, body) FROM stdin;
1769904000000	17	20	900000	-1606651207	0	1	1	12377	north	["north"]	\\x12	\\x22	\\x20	\\xbd02	\\x	\\x	\\x7801015400abff1a500801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a1f0a056e6f727468120210011a05ad9c01f415220588a102e25d2a04b817b81732004204746f776e52040a0200017801dcb7166b
1769904000000	18	21	900000	1077089438	1	\N	\N	\N	north	\N	\N	\N	\N	\N	\N	\N	\\x78015392e2601662626090626262566239c2d925a1c57160fa339e0d3ddfa42b180147d60753
1769904000000	17	19	900000	-1570725766	0	3	1	15500	region	["north","region"]	\\x02	\\x41	\\x40	\\x0a0c	\\x	\\x7017	\\x7801016b0094ff1a670801121b08a0f73610904e18c0b80220c03e2890c80230e012383240144801180320012a170a056e6f7274681201101a02a960220388a1022a02b8172a180a06726567696f6e1201101a03c48b112202e25d2a02b81732003a0d0a04746f776e12056e6f7274687801eb051bfe
1769904000000	18	20	900000	-696974560	1	\N	\N	\N	region	\N	\N	\N	\N	\N	\N	\N	\\x78015362e260ae60040001f600a9
1769904000000	17	19	900000	-74916670	0	1	0	0	south	["south"]	\\x	\\x	\\x	\\x	\\x	\\x	\\x7801015100aeff1a4d0801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118012a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232004204746f776e7801a2d91754
1769904000000	18	20	900000	-2028661473	1	\N	\N	\N	south	\N	\N	\N	\N	\N	\N	\N	\\x78015392e26016626260946262625262f9c87e99518be3c1ba3dbc0bcebc60aa6004004e8207c7
1769904000000	17	19	900000	-1554319013	0	2	2	14000	town	["north","south"]	\\x0202	\\x4143	\\x4040	\\xf103d300	\\x	\\xb80bb80b	\\x7801018e0071ff1a89010801121b08a0f73610904e18c0b80220c03e2890c80230e01238324014480118022a180a056e6f7274681201101a03b98601220388a1022a02b8172a220a05736f757468120210001a04c41fce062204e25de25d2a04b817b8173203f0a80232003a0e0a056e6f72746812056e6f7274683a0e0a05736f7574681205736f7574684206726567696f6e7801c6a0282f
1769904000000	18	20	900000	-1412338178	1	\N	\N	\N	town	\N	\N	\N	\N	\N	\N	\N	\\x78015312e2601662649062645662ea92d062d9d0f34dba8211001db1042b
\.


--
-- Data for Name: statements; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.statements (group_name, account, month, number, total_ct, body) FROM stdin;
region	16	2026-01	1	1980	{"group":"region","account":16,"member":null,"meters":[],"number":1,"closed":"2026-12-25T08:14:59.545005823Z","from":"2026-01-31T21:30:00Z","to":"2026-01-31T23:00:00Z","time_zone":"Europe/Berlin","currency":"EUR","lines":[{"item":"bought","level":3,"month":null,"kwh":3.082,"price_ct":15.5,"surcharge_ct":9,"amount_ct":48,"amount_exact":"171975600000000"},{"item":"reserve_bought","level":null,"month":null,"kwh":66.919,"price_ct":21.0,"surcharge_ct":null,"amount_ct":1405,"amount_exact":"5059076400000000"},{"item":"import_above_orders","level":null,"month":null,"kwh":10.0,"price_ct":21.0,"surcharge_ct":null,"amount_ct":210,"amount_exact":"756000000000000"},{"item":"fee","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":1,"amount_exact":"3629032258064"}],"net_exact":"5990681032258064","net_ct":1664,"vat_percent":19.0,"vat_ct":316,"total_ct":1980,"surcharges_ct":9,"savings_ct":17,"savings_exact":"61023600000000","provisional_periods":0,"unsettled":[],"books":null}
region	0	2026-01	\N	1980	{"group":"region","account":null,"member":null,"meters":[],"number":null,"closed":"2026-12-25T08:14:59.545005823Z","from":"2025-12-31T23:00:00Z","to":"2026-01-31T23:00:00Z","time_zone":"Europe/Berlin","currency":"EUR","lines":[{"item":"bought","level":3,"month":null,"kwh":3.082,"price_ct":15.5,"surcharge_ct":9,"amount_ct":48,"amount_exact":"171975600000000"},{"item":"reserve_bought","level":null,"month":null,"kwh":66.919,"price_ct":21.0,"surcharge_ct":null,"amount_ct":1405,"amount_exact":"5059076400000000"},{"item":"import_above_orders","level":null,"month":null,"kwh":10.0,"price_ct":21.0,"surcharge_ct":null,"amount_ct":210,"amount_exact":"756000000000000"},{"item":"fee","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":1,"amount_exact":"3629032258064"}],"net_exact":"5990681032258064","net_ct":1664,"vat_percent":19.0,"vat_ct":316,"total_ct":1980,"surcharges_ct":9,"savings_ct":17,"savings_exact":"61023600000000","provisional_periods":0,"unsettled":[],"books":{"members":[{"account":16,"member":null,"number":1,"bought_kwh":70.001,"sold_kwh":0.0,"net_exact":"5990681032258064","net_ct":1664,"vat_ct":316,"total_ct":1980,"savings_ct":17,"unsettled_minutes":0}],"accounts":[{"item":"reserve","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":1615,"amount_exact":"5815076400000000"},{"item":"other_groups","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":29,"amount_exact":"105404400000000"},{"item":"surcharges","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":18,"amount_exact":"66571200000000"},{"item":"late_fills","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":0,"amount_exact":"0"},{"item":"unmatched","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":0,"amount_exact":"0"},{"item":"fee","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":1,"amount_exact":"3629032258064"},{"item":"rounding","level":null,"month":null,"kwh":null,"price_ct":null,"surcharge_ct":null,"amount_ct":1,"amount_exact":"0"}],"rounding_exact":"-281032258064"}}
\.


--
-- Data for Name: sums; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.sums (group_name, start_ms, account, sells, level, energy_wms, money_mct, money_rest, surcharge_mct, surcharge_rest, savings_mct, savings_rest) FROM stdin;
north	1769896800000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769896800000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769896800000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769896800000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
north	1769897700000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769897700000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769897700000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769897700000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
north	1769898600000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769898600000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769898600000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769898600000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
north	1769899500000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769899500000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769899500000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769899500000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
north	1769900400000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769900400000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769900400000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769900400000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
north	1769901300000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769901300000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769901300000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769901300000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
north	1769902200000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769902200000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769902200000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769902200000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
north	1769903100000	16	1	1	630900000	2169	249300000	0	0	1468	249300000
north	1769903100000	16	1	2	1098000000	3355	0	457	1800000000	2135	0
north	1769903100000	16	1	3	2773800000	7319	2700000000	2311	1800000000	4237	2700000000
north	1769903100000	17	0	1	630900000	2169	249300000	0	0	1511	650700000
region	1769896800000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769896800000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
region	1769897700000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769897700000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
region	1769898600000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769898600000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
region	1769899500000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769899500000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
region	1769900400000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769900400000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
region	1769901300000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769901300000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
region	1769902200000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769902200000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
region	1769903100000	16	0	0	60227100000	351324	2700000000	0	0	0	0
region	1769903100000	16	0	3	2773800000	11942	2700000000	2311	1800000000	4237	2700000000
south	1769896800000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
south	1769897700000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
south	1769898600000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
south	1769899500000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
south	1769900400000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
south	1769901300000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
south	1769902200000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
south	1769903100000	16	0	2	1098000000	4270	0	457	1800000000	2135	0
\.


--
-- Name: billed billed_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.billed
    ADD CONSTRAINT billed_pkey PRIMARY KEY (group_name, month, account, number);


--
-- Name: closed_months closed_months_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.closed_months
    ADD CONSTRAINT closed_months_pkey PRIMARY KEY (group_name, month);


--
-- Name: cluster_plans cluster_plans_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.cluster_plans
    ADD CONSTRAINT cluster_plans_pkey PRIMARY KEY (group_name, after_ms);


--
-- Name: deal_sums deal_sums_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.deal_sums
    ADD CONSTRAINT deal_sums_pkey PRIMARY KEY (group_name, start_ms, partner, sells);


--
-- Name: deals deals_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.deals
    ADD CONSTRAINT deals_pkey PRIMARY KEY (group_name, buyer, deal);


--
-- Name: exchanges exchanges_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.exchanges
    ADD CONSTRAINT exchanges_pkey PRIMARY KEY (group_name, start_ms, neighbour, is_parent);


--
-- Name: gaps gaps_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.gaps
    ADD CONSTRAINT gaps_pkey PRIMARY KEY (group_name, record, until_period);


--
-- Name: groups groups_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.groups
    ADD CONSTRAINT groups_pkey PRIMARY KEY (group_name);


--
-- Name: ledger_versions ledger_versions_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.ledger_versions
    ADD CONSTRAINT ledger_versions_pkey PRIMARY KEY (version);


--
-- Name: members members_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.members
    ADD CONSTRAINT members_pkey PRIMARY KEY (group_name, account);


--
-- Name: quarter_hours quarter_hours_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.quarter_hours
    ADD CONSTRAINT quarter_hours_pkey PRIMARY KEY (group_name, start_ms);


--
-- Name: reading_counters reading_counters_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.reading_counters
    ADD CONSTRAINT reading_counters_pkey PRIMARY KEY (group_name);


--
-- Name: readings readings_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.readings
    ADD CONSTRAINT readings_pkey PRIMARY KEY (group_name, account, start_ms, meter, exports, entry);


--
-- Name: records records_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (group_name, time_ms, serial);


--
-- Name: records_20260131_22 records_20260131_22_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.records_20260131_22
    ADD CONSTRAINT records_20260131_22_pkey PRIMARY KEY (group_name, time_ms, serial);


--
-- Name: records_20260131_23 records_20260131_23_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.records_20260131_23
    ADD CONSTRAINT records_20260131_23_pkey PRIMARY KEY (group_name, time_ms, serial);


--
-- Name: records_20260201_00 records_20260201_00_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.records_20260201_00
    ADD CONSTRAINT records_20260201_00_pkey PRIMARY KEY (group_name, time_ms, serial);


--
-- Name: statements statements_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.statements
    ADD CONSTRAINT statements_pkey PRIMARY KEY (group_name, account, month);


--
-- Name: sums sums_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.sums
    ADD CONSTRAINT sums_pkey PRIMARY KEY (group_name, start_ms, account, sells, level);


--
-- Name: deals_in_order; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX deals_in_order ON public.deals USING btree (group_name, after_ms);


--
-- Name: erased_differences_by_time; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX erased_differences_by_time ON public.erased_differences USING btree (group_name, start_ms);


--
-- Name: exchanges_by_neighbour; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX exchanges_by_neighbour ON public.exchanges USING btree (neighbour, start_ms);


--
-- Name: open_quarter_hours; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX open_quarter_hours ON public.quarter_hours USING btree (start_ms) WHERE (open_periods > 0);


--
-- Name: statements_by_number; Type: INDEX; Schema: public; Owner: -
--

CREATE UNIQUE INDEX statements_by_number ON public.statements USING btree (group_name, number);


--
-- Name: records_20260131_22_pkey; Type: INDEX ATTACH; Schema: public; Owner: -
--

ALTER INDEX public.records_pkey ATTACH PARTITION public.records_20260131_22_pkey;


--
-- Name: records_20260131_23_pkey; Type: INDEX ATTACH; Schema: public; Owner: -
--

ALTER INDEX public.records_pkey ATTACH PARTITION public.records_20260131_23_pkey;


--
-- Name: records_20260201_00_pkey; Type: INDEX ATTACH; Schema: public; Owner: -
--

ALTER INDEX public.records_pkey ATTACH PARTITION public.records_20260201_00_pkey;


--
-- PostgreSQL database dump complete
--


