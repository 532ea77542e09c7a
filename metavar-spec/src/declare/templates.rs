//! Merges templates into the generators that extend them.

use std::collections::HashMap;

use super::GeneratorSpec;
use crate::Error;
use crate::limits::MAX_TEMPLATE_DEPTH;
use crate::names::check_distinct;
use crate::source::Text;

pub(super) fn merge(
    templates: Vec<GeneratorSpec>,
    generators: Vec<GeneratorSpec>,
) -> Result<Vec<GeneratorSpec>, Error> {
    check_distinct("template", templates.iter().map(|template| &template.name))?;
    // Merging would take a name given twice for an override.
    for declared in templates.iter().chain(&generators) {
        check_distinct("metavar", declared.vars.iter().map(|(name, _)| name))?;
        check_distinct("hole", declared.holes.iter().map(|(name, _)| name))?;
    }
    let by_name = templates
        .iter()
        .map(|template| (template.name.as_str(), template))
        .collect();
    let lineage = Lineage {
        templates: &templates,
        by_name,
    };
    for template in &templates {
        lineage.ancestors(template, &mut Vec::new(), &mut Vec::new())?;
    }
    let merged = generators.into_iter().map(|generator| {
        let mut ancestors = Vec::new();
        lineage.ancestors(&generator, &mut Vec::new(), &mut ancestors)?;
        let mut merged = GeneratorSpec::named(generator.name.clone());
        for layer in ancestors.into_iter().cloned().chain([generator]) {
            merged.overlay(layer);
        }
        Ok(merged)
    });
    merged.collect()
}

struct Lineage<'a> {
    templates: &'a [GeneratorSpec],
    by_name: HashMap<&'a str, &'a GeneratorSpec>,
}

impl<'a> Lineage<'a> {
    /// Adds to `found` all that `heir` extends, each once and after what it extends itself. `path`
    /// holds the templates that led to `heir`.
    fn ancestors(
        &self,
        heir: &GeneratorSpec,
        path: &mut Vec<&'a str>,
        found: &mut Vec<&'a GeneratorSpec>,
    ) -> Result<(), Error> {
        for name in &heir.extends {
            let Some(&template) = self.by_name.get(name.as_str()) else {
                let known = self.templates.iter().map(|template| template.name.as_str());
                return Err(name
                    .error(format!("unknown template `{name}`"))
                    .help(format!("declare it as `[templates.{name}]`"))
                    .suggest(name.as_str(), known));
            };
            if path.contains(&name.as_str()) {
                return Err(name
                    .error(format!("template `{name}` extends itself"))
                    .note(format!("through {} -> {name}", path.join(" -> "))));
            }
            if path.len() == MAX_TEMPLATE_DEPTH {
                return Err(name.error(format!(
                    "templates extend one another deeper than the limit of {MAX_TEMPLATE_DEPTH}"
                )));
            }
            if !found.iter().any(|known| std::ptr::eq(*known, template)) {
                path.push(template.name.as_str());
                self.ancestors(template, path, found)?;
                path.pop();
                found.push(template);
            }
        }
        Ok(())
    }
}

impl GeneratorSpec {
    fn overlay(&mut self, layer: Self) {
        overlay_by_name(&mut self.vars, layer.vars);
        overlay_by_name(&mut self.holes, layer.holes);
        self.filters.extend(layer.filters);
        self.assumptions.extend(layer.assumptions);
        self.exemptions.extend(layer.exemptions);
        self.doc = layer.doc.or(self.doc.take());
        self.exits = layer.exits.or(self.exits.take());
        self.live_int = layer.live_int.or(self.live_int.take());
        self.live_float = layer.live_float.or(self.live_float.take());
        self.body = layer.body.or(self.body.take());
    }
}

/// An entry that replaces another keeps its place.
pub(crate) fn overlay_by_name<T>(
    base: &mut Vec<(Text, T)>,
    layer: impl IntoIterator<Item = (Text, T)>,
) {
    let inherited = base.len();
    for entry in layer {
        match base[..inherited]
            .iter()
            .position(|(name, _)| name.as_str() == entry.0.as_str())
        {
            Some(index) => base[index] = entry,
            None => base.push(entry),
        }
    }
}
