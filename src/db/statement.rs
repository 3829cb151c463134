//! For the few queries that diesel cannot express, or that are too frequent to be planned each
//! time.

use diesel::{
    QueryResult,
    expression::{AsExpression, TypedExpressionType},
    pg::Pg,
    query_builder::{AstPass, Query, QueryFragment, QueryId},
    query_dsl::RunQueryDslSupport,
    result::Error,
    sql_types::{BigInt, SqlType},
};

use crate::paging::{DEFAULT_LIMIT, Paging};

/// Unlike `sql_query`, it is prepared once for each connection. `Row` is the SQL type of its rows.
///
/// PostgreSQL plans a statement anew for as long as its parameters seem to matter, and an array's
/// length always does. Writing `(SELECT $1)` hides the value from the planner, which then keeps one
/// plan.
pub(super) struct Statement<'a, Row> {
    sql: &'static str,
    parameters: Vec<Box<dyn QueryFragment<Pg> + Send + 'a>>,
    row: std::marker::PhantomData<Row>,
}

impl<'a, Row> Statement<'a, Row> {
    /// The parameters are `$1` to `$9`, and `$` stands for nothing else.
    pub fn new(sql: &'static str) -> Self {
        Self {
            sql,
            parameters: Vec::new(),
            row: std::marker::PhantomData,
        }
    }

    pub fn bind<Type: SqlType + TypedExpressionType>(
        mut self,
        value: impl AsExpression<Type, Expression: QueryFragment<Pg> + Send + 'a>,
    ) -> Self {
        self.parameters.push(Box::new(value.as_expression()));
        self
    }
}

impl<Row> QueryFragment<Pg> for Statement<'_, Row> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        let mut pieces = self.sql.split('$');
        out.push_sql(pieces.next().unwrap_or_default());
        for piece in pieces {
            let (number, rest) = piece.split_at_checked(1).unwrap_or_default();
            let parameter = number
                .parse::<usize>()
                .ok()
                .and_then(|number| self.parameters.get(number.checked_sub(1)?));
            parameter
                .ok_or_else(|| Error::QueryBuilderError(format!("${number} is not bound").into()))?
                .walk_ast(out.reborrow())?;
            out.push_sql(rest);
        }
        Ok(())
    }
}

impl<Row> QueryId for Statement<'_, Row> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Row> Query for Statement<'_, Row> {
    type SqlType = Row;
}

impl<Row> RunQueryDslSupport for Statement<'_, Row> {}

/// A page of a query. `one_plan` is for queries whose best plan does not depend on their
/// parameters.
///
/// PostgreSQL takes an unknown LIMIT for a tenth of the rows. A tenth of a limit that is spelled
/// out looks cheap enough that it keeps one plan.
pub(super) struct Paged<Q> {
    query: Q,
    rows: Option<i64>,
}

impl<Q> Paged<Q> {
    pub fn new(query: Q, paging: &Paging, one_plan: bool) -> Self {
        Self {
            query,
            rows: (one_plan && paging.limit <= DEFAULT_LIMIT).then(|| paging.rows_to_fetch()),
        }
    }
}

impl<Q: QueryFragment<Pg>> QueryFragment<Pg> for Paged<Q> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        let Some(rows) = &self.rows else {
            return self.query.walk_ast(out);
        };
        out.push_sql("SELECT * FROM (SELECT * FROM (");
        self.query.walk_ast(out.reborrow())?;
        out.push_sql(&format!(") page LIMIT {}) page LIMIT ", DEFAULT_LIMIT + 1));
        out.push_bind_param::<BigInt, _>(rows)
    }
}

impl<Q> QueryId for Paged<Q> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Q: Query> Query for Paged<Q> {
    type SqlType = Q::SqlType;
}

impl<Q> RunQueryDslSupport for Paged<Q> {}
