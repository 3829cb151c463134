//! What vantage6 adds to the store.

diesel::table! {
    store_vantage6_details (entry_id) {
        entry_id -> Int8,
        details -> Jsonb,
    }
}
