//! `sqlparser`'s dialect for DuckDB, corrected where it parses otherwise than DuckDB does.

use std::any::TypeId;

use sqlparser::dialect::{Dialect, DuckDbDialect, Precedence};
use sqlparser::keywords::Keyword;

#[derive(Debug)]
pub struct Corrected;

/// Each of these methods answers as it does for DuckDB.
macro_rules! unchanged {
    ($($method:ident($($parameter:ident: $ty:ty)?))*) => {$(
        fn $method(&self $(, $parameter: $ty)?) -> bool {
            DuckDbDialect.$method($($parameter)?)
        }
    )*};
}

impl Dialect for Corrected {
    fn dialect(&self) -> TypeId {
        DuckDbDialect.dialect()
    }

    /// `IN`, `BETWEEN` and `LIKE` bind more tightly than a comparison.
    fn prec_value(&self, precedence: Precedence) -> u8 {
        match precedence {
            Precedence::Eq => DuckDbDialect.prec_value(Precedence::Like) - 1,
            Precedence::Like => DuckDbDialect.prec_value(Precedence::Between),
            other => DuckDbDialect.prec_value(other),
        }
    }

    /// Otherwise a `CASE` with a mistake in it is read again, as a column.
    fn is_reserved_for_identifier(&self, keyword: Keyword) -> bool {
        keyword == Keyword::CASE || DuckDbDialect.is_reserved_for_identifier(keyword)
    }

    fn supports_left_associative_joins_without_parens(&self) -> bool {
        false
    }

    unchanged! {
        is_identifier_start(character: char)
        is_identifier_part(character: char)
        supports_string_literal_column_alias(explicit: bool)
        supports_string_literal_table_alias(explicit: bool)
        supports_cte_materialization()
        supports_trailing_commas()
        supports_filter_during_aggregation()
        supports_group_by_expr()
        supports_bitwise_shift_operators()
        supports_tilde_like_match_operator()
        supports_aggregate_order_by_with_empty_args()
        supports_comparison_in_between_low_bound()
        supports_named_fn_args_with_eq_operator()
        supports_named_fn_args_with_assignment_operator()
        supports_dictionary_syntax()
        support_map_literal_syntax()
        supports_lambda_functions()
        allow_extract_single_quotes()
        supports_explain_with_utility_options()
        supports_load_extension()
        supports_array_typedef_with_brackets()
        supports_from_first_select()
        supports_order_by_all()
        supports_select_wildcard_exclude()
        supports_notnull_operator()
        supports_install()
        supports_detach()
        supports_select_wildcard_replace()
        supports_comma_separated_trim()
        supports_numeric_literal_underscores()
        supports_nested_comments()
        supports_add_column_if_not_exists()
    }
}
