//! The tables of archives, and of the owner's say.

diesel::table! {
    store_archives (entry_id) {
        entry_id -> Int8,
        upload_id -> Int8,
        filename -> Text,
        size -> Int8,
        digest -> Text,
        uploaded_at -> Timestamptz,
        open -> Bool,
    }
}

diesel::table! {
    store_files (entry_id, path) {
        entry_id -> Int8,
        path -> Text,
        size -> Int8,
        digest -> Text,
        executable -> Bool,
        unread -> Nullable<Text>,
        text -> Nullable<Text>,
    }
}

diesel::table! {
    code_requirements (id) {
        id -> Int8,
        workspace_id -> Int8,
        organization_id -> Int8,
        valid_from -> Timestamptz,
        valid_to -> Timestamptz,
    }
}

diesel::table! {
    code_approvals (id) {
        id -> Int8,
        workspace_id -> Int8,
        organization_id -> Int8,
        digest -> Text,
        approved_by -> Int8,
        valid_from -> Timestamptz,
        valid_to -> Timestamptz,
    }
}

diesel::table! {
    code_requests (id) {
        id -> Int8,
        workspace_id -> Int8,
        organization_id -> Int8,
        digest -> Text,
        asset_id -> Int8,
        asked_by -> Int8,
        note -> Text,
        asked_at -> Timestamptz,
        closed_at -> Nullable<Timestamptz>,
        declined_because -> Nullable<Text>,
    }
}

diesel::allow_tables_to_appear_in_same_query!(store_archives, super::uploads);
