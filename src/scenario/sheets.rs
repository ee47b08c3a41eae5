//! Flows and nodes from a CSV file, whose columns are the keys of `[[flow]]` or `[[node]]`.

use super::{MOST_NODES, NodeSettings};
use crate::app::FlowSettings;
use crate::input::{self, Row, field_names, read_table, suggestion};
use std::path::Path;
use toml::{Table, Value};

/// The columns that hold names or words; all others hold numbers.
const TEXT_COLUMNS: [&str; 4] = ["id", "from", "to", "category"];

/// The rows as the tables of `list`, which is `"node"` or `"flow"`.
pub(super) fn read(list: &str, path: &Path) -> anyhow::Result<Value> {
    let (required, known): (&[&str], _) = match list {
        "node" => (&["id"], field_names::<NodeSettings>()),
        _ => (&["from", "to"], field_names::<FlowSettings>()),
    };
    let mut sheet = input::Table::open(path, required)?;
    let columns = sheet.columns().to_vec();
    if let Some(unknown) =
        columns.iter().find(|name| !name.is_empty() && !known.contains(&name.as_str()))
    {
        let hint = suggestion(unknown, known.iter().copied());
        return Err(
            sheet.error(format!("`{}` is not a column of a {list}{hint}", input::excerpt(unknown)))
        );
    }
    let mut tables = Vec::new();
    while let Some(row) = sheet.next_row()? {
        if tables.len() == MOST_NODES {
            return Err(row.error(format!("there are more than {MOST_NODES} rows")));
        }
        let table = read_row(row, &columns, required)?;
        // Or a note under the table would become a unit at the centre.
        let is_place = |name: &String| name == "x" || name == "lon";
        if columns.iter().any(is_place) && !table.keys().any(is_place) {
            return Err(row.error("the row has no position"));
        }
        let checked = match list {
            "node" => read_table::<NodeSettings>(table.clone()).and_then(|node| node.check()),
            _ => read_table::<FlowSettings>(table.clone()).and_then(|flow| flow.check()),
        };
        checked.map_err(|error| row.error(error))?;
        tables.push(table);
    }
    Ok(tables.into())
}

fn read_row(row: Row<'_>, columns: &[String], required: &[&str]) -> anyhow::Result<Table> {
    let mut table = Table::new();
    for (column, name) in columns.iter().enumerate() {
        if row.get(column).is_none() && !required.contains(&name.as_str()) {
            continue;
        }
        let text = row.text(column)?;
        if name.is_empty() {
            return Err(
                row.error(format!("`{}` stands in a column without a name", input::excerpt(text)))
            );
        }
        let value = if TEXT_COLUMNS.contains(&name.as_str())
            || text.eq_ignore_ascii_case("saturate")
        {
            text.into()
        } else {
            match row.number(column)? {
                whole if whole.fract() == 0.0 && whole.abs() < 1e15 => Value::Integer(whole as i64),
                number => Value::Float(number),
            }
        };
        table.insert(name.clone(), value);
    }
    Ok(table)
}
