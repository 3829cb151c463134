//! The fields of `terms/fields.html`: for each organization nothing, process, or process and
//! download.

use crate::{
    commands::terms::{TermInput, TermsInput},
    policy::vocabulary,
    web::prelude::*,
};

vocabulary! {
    Level {
        Nothing = "nothing", "Nothing";
        Process = "process", "Process";
        Download = "download", "Process and download";
    }
}

/// A row of the form: its field, and its label.
pub async fn rows(view: &mut View, context: &WorkspaceContext) -> Result<Vec<(String, String)>> {
    let organizations = views::workspaces::taking_part(view, context)
        .await?
        .into_iter();
    let public = (
        "public".to_owned(),
        "Public: every organization that takes part, now or later".to_owned(),
    );
    Ok(organizations
        .map(|organization| (format!("term.{}", organization.slug), organization.name))
        .chain([public])
        .collect())
}

pub fn read(form: &Params) -> Result<TermsInput> {
    let public = form.optional("public")?.unwrap_or(Level::Nothing);
    let term = |least: Level| {
        let mut authorized_ids = Vec::new();
        for (field, slug) in form
            .0
            .iter()
            .filter_map(|(field, _)| Some((field, field.strip_prefix("term.")?)))
        {
            if form.required::<Level>(field)? >= least {
                authorized_ids.push(
                    slug.parse()
                        .map_err(|complaint: String| Error::invalid(field, complaint))?,
                );
            }
        }
        Ok::<_, Error>(Some(TermInput {
            public: public >= least,
            authorized_ids,
        }))
    };
    Ok(TermsInput {
        process: term(Level::Process)?,
        download: term(Level::Download)?,
    })
}

/// Just the fields that hold terms, to carry them on to another form.
pub fn fields(form: &Params) -> Params {
    Params(
        form.0
            .iter()
            .filter(|(field, _)| field == "public" || field.starts_with("term."))
            .cloned()
            .collect(),
    )
}
