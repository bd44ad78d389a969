-- The national register of addresses, RÚIAN, and the agency's own named points.
--
-- `izs-gateway addresses load` fills copies of the address_* tables, indexes them, and swaps them
-- in. They can be loaded again at any time, so a backup need not hold their data.

-- This has one row while addresses are loaded.
CREATE TABLE address_set (
    dated     text PRIMARY KEY,       -- the day that the data is of, as 2026-01-31
    credit    text NOT NULL,
    houses    integer NOT NULL,
    loaded_at timestamptz NOT NULL
);

-- A street, a part of a municipality, a municipality or a district, under its RÚIAN code.
CREATE TABLE address_area (
    kind     text NOT NULL,           -- street, part, town, district
    code     integer NOT NULL,
    name     text NOT NULL,
    label    text NOT NULL,
    district text NOT NULL,
    lat      double precision NOT NULL,  -- of the house nearest to its middle
    lon      double precision NOT NULL,
    houses   integer NOT NULL,
    PRIMARY KEY (kind, code)
);

-- The houses that share all their names. A search first finds blocks, and then the number in them.
CREATE TABLE address_block (
    id           bigint PRIMARY KEY,
    street_code  integer,
    street       text NOT NULL,       -- empty where there are no streets
    part_code    integer NOT NULL,
    part         text NOT NULL,
    town_code    integer NOT NULL,
    town         text NOT NULL,       -- in Prague with its number, as in Praha 4
    district     text NOT NULL,
    region       integer,
    houses       integer NOT NULL,
    west         double precision NOT NULL,
    south        double precision NOT NULL,
    east         double precision NOT NULL,
    north        double precision NOT NULL
);

CREATE TABLE address_house (
    code        integer PRIMARY KEY,
    block_id    integer NOT NULL,
    number      integer NOT NULL,
    orientation integer,
    lat         double precision NOT NULL,
    lon         double precision NOT NULL,
    is_ev       boolean NOT NULL,     -- its number is a č.ev., and not a č.p.
    is_placed   boolean NOT NULL,     -- otherwise it has the coordinates of its block's middle
    letter      text NOT NULL         -- after the orientation number
);

-- Each word of a name, folded, with the blocks that have it in their own name or their district's.
CREATE TABLE address_word (
    word        text PRIMARY KEY,
    keys        text[] NOT NULL,      -- it and its stem, also with any one letter left out
    blocks      integer[] NOT NULL,
    in_district integer[] NOT NULL
);

CREATE TABLE own_point (
    id   bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL,
    lat  double precision NOT NULL,
    lon  double precision NOT NULL,
    keys text[] NOT NULL              -- those of all its words, and their beginnings
);
CREATE INDEX own_point_by_key ON own_point USING gin (keys);
CREATE INDEX own_point_by_place ON own_point USING gist (point(lon * 0.6455, lat));
