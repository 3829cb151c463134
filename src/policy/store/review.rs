//! Who may do what to an entry, and when it is approved.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::{Person, Policies, Refusal, Rule, Ruling, Status, refuse_if};
use crate::{Id, vocabulary};

vocabulary! {
    #[schema(as = ReviewVerdict)]
    Verdict {
        Approved = "approved", "Approved";
        Rejected = "rejected", "Rejected";
    }
}

vocabulary! {
    /// Why someone may not review an entry.
    Obstacle {
        Submitter = "submitter", "Submitted this entry.";
        Inactive = "inactive", "Is deactivated, or their server is no longer accepted.";
        LacksRule = "lacks_rule", "Does not hold the rule to give verdicts.";
        SharesOrganization = "shares_organization", "Shares an organization with the submitter.";
        OrganizationUnknown = "organization_unknown",
            "Has not called the store yet, so their server has not named their organization.";
    }
}

#[derive(Clone, Debug)]
pub struct Review {
    pub reviewer: Person,
    pub verdict: Option<Verdict>,
    pub organizations_at_verdict: Vec<String>,
}

impl Review {
    /// Once the verdict is given, joining an organization no longer adds it.
    fn organizations(&self) -> impl Iterator<Item = &String> {
        let present = self.reviewer.organizations.iter().flatten();
        present.filter(|organization| {
            self.verdict.is_none() || self.organizations_at_verdict.contains(organization)
        })
    }
}

/// An entry, with all that is decided on.
#[derive(Clone, Debug)]
pub struct Case {
    pub status: Status,
    pub submitter: Person,
    pub reviews: Vec<Review>,
    pub maintainers: Vec<Id>,
    /// It has no image, and the bytes with its digest are not there yet.
    pub awaits_archive: bool,
    /// A maintainer has opened its files to all who see it.
    pub files_open: bool,
}

/// How far an open entry is from both minimums.
#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
#[schema(as = AlgorithmProgress)]
pub struct Progress {
    pub reviewers: usize,
    pub min_reviewers: usize,
    pub organizations: usize,
    pub min_reviewing_organizations: usize,
}

/// `maintainers` is empty for a name that is not in use.
pub fn use_name(person: &Person, maintainers: &[Id]) -> Ruling {
    refuse_if(
        !maintainers.is_empty() && !maintainers.iter().any(|id| person.is(*id)),
        Refusal::NotAMaintainer,
    )
}

impl Case {
    pub fn review_by(&self, person: &Person) -> Option<&Review> {
        self.reviews
            .iter()
            .find(|review| review.reviewer.id == person.id)
    }

    fn is_submitter(&self, person: &Person) -> bool {
        self.submitter.id == person.id
    }

    fn is_maintainer(&self, person: &Person) -> bool {
        person.is_store_user() && self.maintainers.iter().any(|id| person.is(*id))
    }

    fn is_reviewer(&self, person: &Person) -> bool {
        self.review_by(person).is_some() && person.holds(Rule::ReviewEdit)
    }

    fn still_open(&self) -> Ruling {
        refuse_if(!self.status.is_open(), Refusal::Decided(self.status))
    }

    pub fn obstacles(&self, candidate: &Person, policies: &Policies) -> Vec<Obstacle> {
        let mut obstacles = Vec::new();
        if self.is_submitter(candidate) {
            obstacles.push(Obstacle::Submitter);
        }
        if !candidate.active {
            obstacles.push(Obstacle::Inactive);
        }
        if !candidate
            .grant
            .as_ref()
            .is_some_and(|grant| grant.rules().has(Rule::ReviewEdit))
        {
            obstacles.push(Obstacle::LacksRule);
        }
        if policies.independent_reviewers && !self.is_submitter(candidate) {
            match (&candidate.organizations, &self.submitter.organizations) {
                (Some(theirs), Some(submitters))
                    if theirs.iter().any(|one| submitters.contains(one)) =>
                {
                    obstacles.push(Obstacle::SharesOrganization);
                }
                (Some(_), Some(_)) => {}
                _ => obstacles.push(Obstacle::OrganizationUnknown),
            }
        }
        obstacles
    }

    pub fn eligible(&self, candidate: &Person, policies: &Policies) -> Ruling {
        self.obstacles(candidate, policies)
            .first()
            .map_or(Ok(()), |obstacle| Err(Refusal::Ineligible(*obstacle)))
    }

    pub fn edit(&self, person: &Person) -> Ruling {
        person.need(Rule::AlgorithmEdit)?;
        refuse_if(!self.is_submitter(person), Refusal::NotTheSubmitter)?;
        self.still_open()?;
        refuse_if(
            self.reviews.iter().any(|review| review.verdict.is_some()),
            Refusal::HasVerdict,
        )
    }

    pub fn maintain(&self, person: &Person) -> Ruling {
        refuse_if(
            !self.is_maintainer(person) && !person.holds(Rule::AlgorithmDelete),
            Refusal::NotAMaintainer,
        )
    }

    /// `rule` is the one to assign or to unassign. Unassigning can approve an entry, so its
    /// submitter does neither.
    pub fn choose_reviewers(&self, person: &Person, rule: Rule) -> Ruling {
        person.need(rule)?;
        refuse_if(self.is_submitter(person), Refusal::SubmitterAssigns)
    }

    pub fn assign(&self, person: &Person) -> Ruling {
        self.choose_reviewers(person, Rule::ReviewCreate)?;
        self.still_open()
    }

    pub fn unassign(&self, person: &Person, review: &Review) -> Ruling {
        self.choose_reviewers(person, Rule::ReviewDelete)?;
        self.still_open()?;
        refuse_if(review.verdict.is_some(), Refusal::HasVerdict)
    }

    pub fn give_verdict(&self, person: &Person, policies: &Policies) -> Ruling {
        let review = self.review_by(person).ok_or(Refusal::NotAssigned)?;
        person.need(Rule::ReviewEdit)?;
        refuse_if(review.verdict.is_some(), Refusal::HasVerdict)?;
        self.still_open()?;
        self.eligible(person, policies)?;
        refuse_if(self.awaits_archive, Refusal::AwaitsArchive)
    }

    /// For someone who sees the entry. No office opens its files.
    pub fn read_files(&self, person: &Person) -> Ruling {
        let is_involved = self.is_maintainer(person) || self.is_reviewer(person);
        refuse_if(!is_involved && !self.files_open, Refusal::FilesClosed)
    }

    /// Whether someone who reads this entry's files also sees how they differ from an earlier version's,
    /// which shows those too. Reviewing a change takes that.
    pub fn compare_files(&self, earlier: &Self, person: &Person) -> bool {
        self.is_reviewer(person) || earlier.read_files(person).is_ok()
    }

    pub fn open_files(&self, person: &Person) -> Ruling {
        refuse_if(!self.is_maintainer(person), Refusal::OnlyMaintainersOpen)
    }

    pub fn comment(&self, person: &Person) -> Ruling {
        person.need(Rule::ReviewView)?;
        refuse_if(
            !self.is_reviewer(person) && !self.is_submitter(person),
            Refusal::NotInTheReview,
        )?;
        self.still_open()
    }

    pub fn progress(&self, policies: &Policies) -> Progress {
        let memberships: Vec<Vec<&String>> = self
            .reviews
            .iter()
            .map(|one| one.organizations().collect())
            .collect();
        Progress {
            reviewers: self.reviews.len(),
            min_reviewers: policies.min_reviewers,
            organizations: represented(&memberships),
            min_reviewing_organizations: policies.min_reviewing_organizations,
        }
    }

    /// The status that the entry should have. A decided one keeps its own.
    pub fn judge(&self, policies: &Policies) -> Status {
        let Progress {
            reviewers,
            min_reviewers,
            organizations,
            min_reviewing_organizations,
        } = self.progress(policies);
        let verdicts = || self.reviews.iter().map(|review| review.verdict);
        if !self.status.is_open() {
            self.status
        } else if verdicts().any(|verdict| verdict == Some(Verdict::Rejected)) {
            Status::Rejected
        } else if reviewers < min_reviewers.max(1) || organizations < min_reviewing_organizations {
            Status::AwaitingReviewers
        } else if verdicts().all(|verdict| verdict == Some(Verdict::Approved)) {
            Status::Approved
        } else {
            Status::UnderReview
        }
    }
}

/// The most organizations that can each have a reviewer of their own: a maximum matching.
fn represented(memberships: &[Vec<&String>]) -> usize {
    type Seats<'a> = HashMap<&'a String, &'a [&'a String]>;

    fn maker<'a>(
        reviewer: &'a [&'a String],
        seats: &mut Seats<'a>,
        tried: &mut HashSet<&'a String>,
    ) -> bool {
        for &organization in reviewer {
            if tried.insert(organization)
                && seats
                    .get(organization)
                    .copied()
                    .is_none_or(|other| maker(other, seats, tried))
            {
                seats.insert(organization, reviewer);
                return true;
            }
        }
        false
    }

    let mut seats = Seats::new();
    memberships
        .iter()
        .filter(|reviewer| maker(reviewer, &mut seats, &mut HashSet::new()))
        .count()
}

#[cfg(test)]
mod tests {
    fn represented(reviewers: &[&str]) -> usize {
        let names: Vec<Vec<String>> = reviewers
            .iter()
            .map(|of| of.chars().map(String::from).collect())
            .collect();
        super::represented(
            &names
                .iter()
                .map(|of| of.iter().collect())
                .collect::<Vec<_>>(),
        )
    }

    #[test]
    fn each_reviewer_counts_for_one_organization_at_most() {
        assert_eq!(represented(&["abc"]), 1);
        assert_eq!(represented(&["a", "a", ""]), 1);
        assert_eq!(represented(&["abc", "a", "a"]), 2);
    }

    #[test]
    fn an_earlier_reviewer_makes_room_for_a_later_one() {
        assert_eq!(represented(&["ab", "a"]), 2);
        assert_eq!(represented(&["ab", "bc", "a"]), 3);
    }
}
