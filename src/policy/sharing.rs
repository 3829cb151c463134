//! Ownership, groups and shares of arrays, files and groups.

use std::collections::BTreeSet;

use super::{Action, Actions, Asset, Grants, OrganizationRole, Principal, Reason, Report, Share, Subject, vocabulary};

/// How many groups may be nested in one another.
pub const MAX_DEPTH: usize = 32;

vocabulary! {
    GroupType {
        Generic = "generic", "Generic";
        Vcf = "vcf", "VCF";
        Soma = "soma", "SOMA";
        Bioimaging = "bioimaging", "Bioimaging";
        PointCloud = "point_cloud", "Point cloud";
        Geometry = "geometry", "Geometry";
        Raster = "raster", "Raster";
        VectorSearch = "vector_search", "Vector search";
    }
}

impl Share {
    /// What this share gives on the asset, which is its own or one inside it.
    pub fn gives(&self, asset: &Asset) -> Actions {
        (if self.asset == asset.id { self.permissions } else { self.content_permissions }) & Actions::READ_WRITE
    }

    pub fn is_empty(&self) -> bool {
        (self.permissions | self.content_permissions).is_empty()
    }
}

/// A grantee's shares on the asset and the groups above it, nearest first. Only the first counts.
pub fn chain<'a>(asset: &Asset, grantee: Principal, grants: &'a Grants) -> impl Iterator<Item = &'a Share> {
    [asset.id].into_iter().chain(asset.ancestors.iter().rev().copied()).filter_map(move |id| grants.share(id, grantee))
}

/// Every grantee with a share on the asset or above it.
pub fn grantees(asset: &Asset, grants: &Grants) -> BTreeSet<Principal> {
    asset.ancestors.iter().chain([&asset.id]).flat_map(|id| grants.shares_on(*id)).map(|share| share.grantee).collect()
}

/// The shares above the asset that it would follow without one of its own: first now, and then as each expires.
pub fn fallbacks<'a>(asset: &Asset, grantee: Principal, grants: &'a Grants) -> impl Iterator<Item = &'a Share> {
    let mut covered_until = None;
    chain(asset, grantee, grants).filter(|share| share.asset != asset.id).filter(move |share| {
        let surfaces = Some(share.origin.end) > covered_until;
        covered_until = covered_until.max(Some(share.origin.end));
        surfaces
    })
}

/// Whether a revocation must leave an empty share, lest a group above pass something down.
pub fn needs_exception(asset: &Asset, grantee: Principal, grants: &Grants) -> bool {
    fallbacks(asset, grantee, grants).any(|share| !share.content_permissions.is_empty())
}

pub(super) fn examine<'a>(subject: Subject<'a>, asset: &Asset, grants: &'a Grants, report: &mut impl Report<'a>) {
    report(Actions::READ_WRITE, Reason::NotShared);
    report(Action::Share.into(), Reason::OnlyOwnerShares(asset.owner));
    match subject {
        Subject::Person(person) => {
            if asset.owner == Principal::User(person.id) {
                report(Actions::SHARED, Reason::Owns);
            }
            for affiliation in person.counting() {
                if asset.owner == Principal::Organization(affiliation.organization.id) {
                    let admin = affiliation.role == OrganizationRole::Admin;
                    let actions = if admin { Actions::SHARED } else { Actions::READ_WRITE };
                    report(actions, Reason::BelongsToOwner(affiliation));
                }
            }
            for grantee in person.grantees().filter(grants.sieve(asset)) {
                examine_shares(asset, grantee, grants, report);
            }
            if person.membership.is_none() {
                report(Actions::READ_WRITE, Reason::Unlisted);
            }
        }
        Subject::Organization(organization) => {
            let grantee = Principal::Organization(organization.id);
            if asset.owner == grantee {
                report(Actions::SHARED, Reason::Owns);
            }
            examine_shares(asset, grantee, grants, report);
            examine_shares(asset, Principal::Everyone, grants, report);
        }
    }
}

fn examine_shares<'a>(asset: &Asset, grantee: Principal, grants: &'a Grants, report: &mut impl Report<'a>) {
    let mut chain = chain(asset, grantee, grants);
    let Some(nearest) = chain.next() else { return };
    let given = nearest.gives(asset);
    report(
        given,
        if nearest.asset == asset.id { Reason::Shared(nearest) } else { Reason::SharedThroughGroup(nearest) },
    );
    if let Some(above) = chain.next() {
        report(above.gives(asset) - given, Reason::Overridden { by: nearest, above });
    }
}
