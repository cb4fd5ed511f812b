//! What a server's role must be allowed. It makes and drops a partition every hour, and upgrades
//! the tables, and Postgres leaves all of that to their owner.

use crate::db::{Ledger, Transaction, migrate};
use crate::{LedgerError, Location, Result, values};

impl Ledger {
    /// Fails, with the grant that is missing, unless a server could keep a ledger at `location`
    /// for good. It changes nothing.
    pub async fn check_rights(location: &Location) -> Result<()> {
        if matches!(location, Location::Sqlite(_)) {
            return Ok(());
        }
        let mut ledger = Self::connect(location).await?;
        // Not `read`, which would hide that the whole server is read-only.
        let mut transaction = ledger.begin("BEGIN", "BEGIN").await?;
        let lack = transaction.lacking_right().await?;
        transaction.commit().await?;
        ledger.close().await?;
        lack.map_or(Ok(()), |cause| {
            Err(LedgerError::Open { location: location.to_string(), cause })
        })
    }
}

impl Transaction<'_> {
    /// Until the transaction ends, what it makes belongs to the ledger's owner and lies beside the
    /// other tables. One role's partition could otherwise not be dropped by the next.
    pub(crate) async fn act_as_owner(&mut self) -> Result<()> {
        if !self.is_postgres() {
            return Ok(());
        }
        self.script(
            "SELECT set_config('search_path', relnamespace::regnamespace::TEXT, true),
                    set_config('role', pg_get_userbyid(relowner), true)
             FROM pg_class WHERE oid = to_regclass('records') AND pg_has_role(relowner, 'USAGE')
             AND has_schema_privilege(relowner, relnamespace, 'USAGE')
             AND has_schema_privilege(relowner, relnamespace, 'CREATE')",
        )
        .await
    }

    /// Postgres hides the rows of `member_details` and `documents` from all but the ledger's owner.
    pub async fn sees_addresses(&mut self) -> Result<bool> {
        let sql = "SELECT NOT row_security_active('documents')";
        Ok(!self.is_postgres() || self.cell(sql, &[]).await?)
    }

    async fn lacking_right(&mut self) -> Result<Option<String>> {
        if self.cell("SELECT current_setting('transaction_read_only') = 'on'", &[]).await? {
            let lack = "it is read-only; name the primary server, and let the role write";
            return Ok(Some(lack.into()));
        }
        let role: String = self.cell("SELECT quote_ident(current_user)", &[]).await?;
        if let Some((table, owner)) = self.table_of_another().await? {
            return Ok(Some(format!(
                "the table {table} belongs to the role {owner}, and {role} must be its owner to \
                 add and drop partitions and to upgrade it; as a superuser, run `GRANT {owner} TO \
                 {role}`, or give the tables to a role that both are members of (docs/guide/postgres.md)"
            )));
        }
        let sql = "SELECT quote_ident(nspname),
                       has_schema_privilege(oid, 'CREATE') AND current_schema() IS NOT NULL
                   FROM pg_namespace WHERE oid = coalesce(
                       (SELECT relnamespace FROM pg_class WHERE oid = to_regclass('records')),
                       to_regnamespace(quote_ident(current_schema())),
                       to_regnamespace('public')
                   )";
        let schema = match self.rows(sql, &[]).await?.pop() {
            Some(row) if row.get(1)? => return Ok(None),
            Some(row) => row.get::<String>(0)?,
            None => return Ok(Some(format!("the search_path of the role {role} names no schema"))),
        };
        Ok(Some(format!(
            "the role {role} cannot create tables; as a superuser, run `GRANT USAGE, CREATE ON \
             SCHEMA {schema} TO {role}` in this database (docs/guide/postgres.md)"
        )))
    }

    /// A table, view or partition of the ledger that this role does not own, and its owner.
    async fn table_of_another(&mut self) -> Result<Option<(String, String)>> {
        let sql = "SELECT relname::TEXT, relowner::regrole::TEXT FROM pg_class
                   WHERE NOT pg_has_role(relowner, 'USAGE') AND oid IN (
                       SELECT to_regclass(name) FROM unnest(string_to_array($1, ' ')) name
                       UNION ALL
                       SELECT inhrelid FROM pg_inherits WHERE inhparent = to_regclass('records')
                   ) ORDER BY relname <> 'records', relname LIMIT 1";
        let names = migrate::postgres_relations().collect::<Vec<_>>().join(" ");
        let row = self.rows(sql, values![names]).await?.pop();
        row.map(|row| Ok((row.get(0)?, row.get(1)?))).transpose()
    }
}
