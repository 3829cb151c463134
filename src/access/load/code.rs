//! The digests of algorithms and metrics.

use std::collections::HashMap;

use crate::{
    access::prelude::*,
    db::{Conn, assets::Asset},
    policy::terms::FilePart,
};

pub async fn code_digests(db: &mut Conn, assets: &[Asset]) -> Result<HashMap<Id, String>> {
    let code = || assets.iter().filter(|asset| asset.kind().is_code());
    let archives = db::files::of(db, &code().map(Asset::id).collect::<Vec<_>>())
        .await?
        .into_iter()
        .filter(|file| file.part == FilePart::Archive);
    let declared = code().filter_map(|asset| Some((asset.id(), asset.digest.clone()?)));
    Ok(archives
        .map(|file| (file.asset_id, file.digest))
        .chain(declared)
        .collect())
}
