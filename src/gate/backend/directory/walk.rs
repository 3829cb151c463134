//! Lists a directory as S3 lists a bucket. A folder with no file anywhere in it does not show.

use std::io;

use remit_policy::storage;

use crate::backend::{Entry, Span, folder::Folder};

/// `base` is the folder's own path.
pub fn entries(folder: &Folder, base: &str, span: Span<'_>) -> io::Result<Vec<Entry>> {
    let mut found = Vec::new();
    for name in folder.names()? {
        if found.len() >= span.most {
            break;
        }
        let path = format!("{base}{name}");
        if !storage::is_in_listing(&path, span.prefix, span.after) || !storage::is_plain(&path) {
            continue;
        }
        if !name.ends_with('/') {
            let file = if_readable(folder.file(&name))?;
            found.extend(file.map(|(_, object)| Entry::Object(path, object)));
            continue;
        }
        let Some(inner) = if_readable(folder.descend(&name))? else {
            continue;
        };
        let most = if span.by_folder {
            1
        } else {
            span.most - found.len()
        };
        let inside = entries(
            &inner,
            &path,
            Span {
                by_folder: false,
                most,
                ..span
            },
        )?;
        if !span.by_folder {
            found.extend(inside);
        } else if !inside.is_empty() {
            found.push(Entry::Folder(path));
        }
    }
    Ok(found)
}

/// What the gate's own user may not open is left out, as `lost+found` would be.
fn if_readable<T>(opened: io::Result<Option<T>>) -> io::Result<Option<T>> {
    match opened {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(None),
        other => other,
    }
}
