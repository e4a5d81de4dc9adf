//! The `[[contact]]` tables, which name the materials that they lie between.

use toml::Spanned;

use super::Reader;
use crate::error::{Result, suggestion};
use crate::scene::physics::{Contact, Material};
use crate::scene::tables::{ContactTable, Written};

impl Reader<'_> {
    pub(super) fn contacts(
        &self,
        entries: &[Spanned<ContactTable>],
        materials: &[Material],
    ) -> Result<Vec<Contact>> {
        let titles: Vec<String> = (0..materials.len())
            .map(|index| materials[index].title(index))
            .collect();
        let mut contacts: Vec<Contact> = Vec::new();
        for entry in entries {
            let contact = self.contact(entry, &titles)?;
            let repeats = |earlier: &&Contact| contact.pairs().any(|pair| earlier.joins(pair));
            if let Some(earlier) = contacts.iter().find(repeats) {
                let cause = format!(
                    "these two materials have a [[contact]] already, on line {}",
                    earlier.line
                );
                return Err(self.error(entry, cause));
            }
            contacts.push(contact);
        }
        Ok(contacts)
    }

    fn contact(&self, entry: &Spanned<ContactTable>, titles: &[String]) -> Result<Contact> {
        let table = entry.get_ref();
        let [first, second] = &table.between.get_ref()[..] else {
            let cause = "`between` names two materials, as in [\"die\", \"tab\"]";
            return Err(self.error(&table.between, cause));
        };
        let between = [self.named(first, titles)?, self.named(second, titles)?];
        if between[0].iter().any(|index| between[1].contains(index)) {
            return Err(self.error(second, "`between` names one material twice"));
        }
        Ok(Contact {
            between,
            resistance: self.not_negative(table.resistance.as_ref(), "resistance")?,
            gap: self.not_negative(table.gap.as_ref(), "gap")?,
            line: self.text.line_of(entry.span().start),
        })
    }

    /// Returns the materials that have a name, or else the one that has that number.
    fn named(&self, written: &Written, titles: &[String]) -> Result<Vec<usize>> {
        let name = match written.get_ref() {
            toml::Value::String(name) => name.clone(),
            other => other.to_string(),
        };
        let mut found: Vec<usize> = (0..titles.len())
            .filter(|&index| titles[index] == name)
            .collect();
        if found.is_empty() {
            found.extend((0..titles.len()).find(|index| (index + 1).to_string() == name));
        }
        if found.is_empty() {
            let hint = suggestion(&name, titles.iter().map(String::as_str));
            return Err(self.error(
                written,
                format!("no [[material]] is called \"{name}\"{hint}"),
            ));
        }
        Ok(found)
    }

    /// What is left out is 0.
    fn not_negative(&self, number: Option<&Spanned<f64>>, key: &str) -> Result<f64> {
        let Some(number) = number else { return Ok(0.0) };
        let value = *number.get_ref();
        if value >= 0.0 && (value as f32).is_finite() {
            Ok(value)
        } else {
            Err(self.error(
                number,
                format!("`{key}` is a finite number, and not negative"),
            ))
        }
    }
}
