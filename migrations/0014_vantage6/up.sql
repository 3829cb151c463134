-- What vantage6 knows of an entry beyond Remit's own fields: its functions, their arguments, and so on.
-- It is only ever read and replaced as a whole. src/db/store/vantage6/details.rs gives its shape.
CREATE TABLE store_vantage6_details (
    entry_id bigint PRIMARY KEY REFERENCES store_entries,
    details jsonb NOT NULL
);
CALL protect('store_vantage6_details', '{details}');
