//! Which objects of a storage an asset covers, and what may be done to them.
//!
//! A *path* is `bucket/key`. A *place* is what an asset covers: the object with that path or, if it
//! ends in a slash, every object whose path begins with it.

use super::{Action, Actions, Asset, AssetKind, Id, Participant, Person, Principal, vocabulary};

pub const SCHEME: &str = "s3://";
/// S3's own limit.
pub const KEY_BYTES: usize = 1024;
/// Where a gate in front of a directory keeps unfinished uploads. No key may name it.
pub const UPLOADS_FOLDER: &str = ".remit-uploads";
/// A share that nobody has used for so long is pointed out.
pub const UNUSED_AFTER_DAYS: u64 = 90;

/// TileDB's objects for a group.
pub const GROUP_PARTS: [&str; 3] = ["__group/", "__meta/", "__tiledb_group.tdb"];
pub const SCHEMA: &str = "__schema/";

vocabulary! {
    /// What a client does to an object. Listing it counts as `get`.
    Operation {
        Get = "get", "get";
        Head = "head", "look up";
        Put = "put", "put";
        Delete = "delete", "delete";
    }
}

impl Operation {
    /// The action that allows it on every object of an asset.
    pub fn action(self) -> Action {
        match self {
            Self::Get | Self::Head => Action::Read,
            Self::Put | Self::Delete => Action::Write,
        }
    }
}

fn is_bucket(name: &str) -> bool {
    let is_edge = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit();
    (3..=63).contains(&name.len())
        && name.starts_with(is_edge)
        && name.ends_with(is_edge)
        && !name.contains("..")
        && name
            .chars()
            .all(|letter| is_edge(letter) || ".-".contains(letter))
}

/// Whether every file system and every S3 service takes the path for the same object. Any other is
/// denied, so that the object decided on is the one that is served.
pub fn is_plain(path: &str) -> bool {
    let Some((bucket, key)) = path.split_once('/') else {
        return false;
    };
    let is_name = |segment: &str| {
        !["", ".", ".."].contains(&segment)
            && !segment.eq_ignore_ascii_case(UPLOADS_FOLDER)
            && !segment.contains(|letter: char| letter.is_control() || letter == '\\')
    };
    is_bucket(bucket) && key.len() <= KEY_BYTES && key.split_terminator('/').all(is_name)
}

/// The path with one slash at its end.
pub fn as_folder(path: &str) -> String {
    format!("{}/", path.strip_suffix('/').unwrap_or(path))
}

/// The path that a storage's prefix stands for, with a slash at its end.
pub fn prefix_path(uri: &str) -> Option<String> {
    Some(as_folder(uri.strip_prefix(SCHEME)?)).filter(|path| is_plain(path))
}

/// Whether the address points into the storage, be it one that can be served or not.
pub fn lies_under(uri: &str, prefix: &str) -> bool {
    uri.strip_prefix(SCHEME)
        .is_some_and(|path| as_folder(path).starts_with(prefix))
}

/// What an asset with this address would cover. `None` if that is not plainly under the prefix.
pub fn places(kind: AssetKind, uri: &str, prefix: &str) -> Option<Vec<String>> {
    let path = uri.strip_prefix(SCHEME)?;
    let places = match kind {
        AssetKind::File => vec![path.to_owned()],
        AssetKind::Array => vec![as_folder(path)],
        AssetKind::Group => GROUP_PARTS.map(|part| as_folder(path) + part).into(),
        AssetKind::Dataset | AssetKind::Algorithm | AssetKind::Metric | AssetKind::Model => {
            return None;
        }
    };
    let all_inside = places
        .iter()
        .all(|place| is_plain(place) && place.starts_with(prefix));
    all_inside.then_some(places)
}

pub fn covers(place: &str, path: &str) -> bool {
    if place.ends_with('/') {
        path.starts_with(place)
    } else {
        path == place
    }
}

pub fn overlap(one: &str, other: &str) -> bool {
    covers(one, other) || covers(other, one)
}

/// Sorts after every path that begins with this one.
pub fn past(start: &str) -> String {
    format!("{start}{}", char::MAX)
}

/// The last path that the place could cover.
pub fn end_of(place: &str) -> String {
    if place.ends_with('/') {
        past(place)
    } else {
        place.to_owned()
    }
}

/// Whether the place could hold a path that begins with `prefix` and sorts after `after`.
pub fn is_in_listing(place: &str, prefix: &str, after: &str) -> bool {
    (place.starts_with(prefix) || covers(place, prefix)) && *end_of(place) > *after
}

/// For an asset whose address an admin of the storage's organization has confirmed.
pub fn is_served(asset: &Asset, organization: &Participant) -> bool {
    organization.takes_part
        && asset.owner == Principal::Organization(organization.id)
        && !asset.kind.is_governed()
}

/// Registers the organization's storages, replaces their tokens and removes them.
pub fn manages(person: &Person, organization: Id) -> bool {
    person.is_admin_of(organization)
}

/// Says which assets the organization's gates serve. That needs `share` on them.
pub fn confirms(person: &Person, organization: Id) -> bool {
    manages(person, organization) && person.counts(organization)
}

/// The part of an asset's place that someone with these actions on the asset may get.
pub fn gettable(kind: AssetKind, place: &str, held: Actions) -> Option<String> {
    if held.has(Action::Read) {
        Some(place.to_owned())
    } else if held.has(Action::Write) && kind == AssetKind::Array {
        // TileDB cannot write to an array without reading its schema.
        Some(format!("{place}{SCHEMA}"))
    } else {
        None
    }
}

pub fn allows(
    operation: Operation,
    path: &str,
    kind: AssetKind,
    place: &str,
    held: Actions,
) -> bool {
    if !is_plain(path) || !covers(place, path) {
        return false;
    }
    match operation {
        Operation::Get => gettable(kind, place, held).is_some_and(|part| covers(&part, path)),
        Operation::Head => held.meets(Actions::READ_WRITE),
        Operation::Put | Operation::Delete => held.has(Action::Write),
    }
}

/// Whether an allowed operation is recorded as reading or writing the asset. Looking an object up
/// is neither, and nor is a writer's look at the schema.
pub fn is_use(operation: Operation, held: Actions) -> bool {
    operation != Operation::Head && held.has(operation.action())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Word;

    #[test]
    fn only_paths_that_mean_one_thing_are_plain() {
        for plain in [
            "abc/",
            "abc/a",
            "abc/a/",
            "abc/a b/é+%2e%2e/...",
            "a.b-c/..a",
        ] {
            assert!(is_plain(plain), "{plain}");
        }
        let long = format!("abc/{}", "k".repeat(KEY_BYTES + 1));
        for other in [
            "abc",
            "ab/a",
            "Abc/a",
            "abc//",
            "abc//a",
            "abc/a//",
            "abc/.",
            "abc/a/../b",
            "abc/a/..",
            "abc/a\\b",
            "abc/a\0",
            "abc/a\n",
            "abc/.REMIT-uploads/x",
            "../a",
            "/abc/a",
            &long,
        ] {
            assert!(!is_plain(other), "{other:?}");
        }
    }

    #[test]
    fn each_kind_covers_its_own_places() {
        let of = |kind, uri| places(kind, uri, "abc/p/").map(|places| places.join(" "));
        let some = |text: &str| Some(text.to_owned());
        assert_eq!(of(AssetKind::Array, "s3://abc/p/a"), some("abc/p/a/"));
        assert_eq!(of(AssetKind::Array, "s3://abc/p/a/"), some("abc/p/a/"));
        assert_eq!(of(AssetKind::Array, "s3://abc/p"), some("abc/p/"));
        assert_eq!(of(AssetKind::File, "s3://abc/p/a"), some("abc/p/a"));
        assert_eq!(of(AssetKind::File, "s3://abc/p/a/"), some("abc/p/a/"));
        assert_eq!(
            of(AssetKind::Group, "s3://abc/p/g"),
            some("abc/p/g/__group/ abc/p/g/__meta/ abc/p/g/__tiledb_group.tdb")
        );
        for outside in [
            "s3://abc/p",
            "s3://abc/pq/a",
            "s3://abc/p/../q",
            "https://abc/p/a",
        ] {
            assert_eq!(of(AssetKind::File, outside), None, "{outside}");
        }
        assert_eq!(of(AssetKind::Dataset, "s3://abc/p/a"), None);
    }

    #[test]
    fn a_shared_start_of_two_names_is_no_overlap() {
        assert!(!overlap("abc/scans/", "abc/scans-2/"));
        assert!(!overlap("abc/scans", "abc/scans.bai"));
        assert!(!overlap("abc/scans", "abc/scans/"));
        assert!(overlap("abc/scans/a", "abc/scans/"));
    }

    #[test]
    fn a_writer_looks_up_anything_and_gets_only_the_schema_of_an_array() {
        let allowed = |kind, path: &str, held: &[Action]| -> Vec<&str> {
            let all = Operation::ALL.iter();
            all.filter(|operation| allows(**operation, path, kind, "abc/a/", Actions::of(held)))
                .map(|operation| operation.as_str())
                .collect()
        };
        let data = "abc/a/__fragments/f/a0.tdb";
        let schema = "abc/a/__schema/s";
        let (read, write) = (&[Action::Read], &[Action::Write]);
        assert_eq!(allowed(AssetKind::Array, data, read), ["get", "head"]);
        assert_eq!(
            allowed(AssetKind::Array, data, write),
            ["head", "put", "delete"]
        );
        assert_eq!(
            allowed(AssetKind::Array, schema, write),
            ["get", "head", "put", "delete"]
        );
        assert_eq!(
            allowed(AssetKind::File, schema, write),
            ["head", "put", "delete"]
        );
        assert_eq!(
            allowed(AssetKind::Array, "abc/a/__schema/../x", write),
            [""; 0]
        );
        assert_eq!(allowed(AssetKind::Array, "abc/ab/x", read), [""; 0]);
        assert_eq!(allowed(AssetKind::Array, data, &[Action::Share]), [""; 0]);
    }
}
