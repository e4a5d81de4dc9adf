//! Spells each switch of the walks as a flag.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, ValueEnum};

use crate::method::hyperparameters::Preset;
use crate::method::settings::name_of;
use crate::method::switches::{SWITCHES, Slot, Switch};
use crate::method::{Mis, Switches};

#[derive(Debug, Clone, Default)]
pub struct SwitchFlags {
    pub switches: Switches,
    pub is_any_given: bool,
}

impl Args for SwitchFlags {
    fn augment_args(command: Command) -> Command {
        command
            .next_help_heading("Switches of the walks")
            .args(SWITCHES.iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SwitchFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for switch in SWITCHES {
            let is_given = matches.value_source(switch.name) == Some(ValueSource::CommandLine);
            if is_given && let Some(text) = matches.get_one::<String>(switch.name) {
                set(switch, &mut self.switches, text)
                    .map_err(|rule| clap::Error::raw(ErrorKind::InvalidValue, rule))?;
                self.switches.note_given(switch);
                self.is_any_given = true;
            }
        }
        Ok(())
    }
}

fn flag(switch: &'static Switch) -> Arg {
    let help = switch.help.trim().trim_end_matches('.');
    let flag = Arg::new(switch.name)
        .long(switch.name.replace('_', "-"))
        .help(help);
    let one_of = |words: Vec<PossibleValue>| {
        flag.clone()
            .value_name(switch.name.to_uppercase())
            .value_parser(PossibleValuesParser::new(words))
    };
    let number = |name: &'static str| {
        let checked =
            |text: &str| set(switch, &mut Switches::default(), text).map(|()| text.to_owned());
        flag.clone().value_name(name).value_parser(checked)
    };
    match (switch.slot)(&mut Switches::default()) {
        Slot::OnOff(is_on) => {
            one_of(vec!["on".into(), "off".into()]).default_value(if *is_on { "on" } else { "off" })
        }
        Slot::Mis(mis) => one_of(words::<Mis>()).default_value(name_of(*mis)),
        Slot::Preset(preset) => one_of(words::<Preset>()).default_value(name_of(*preset)),
        Slot::Lobes(lobes) => number("K").default_value(lobes.to_string()),
        Slot::Count(count) => number("N").default_value(count.to_string()),
        Slot::OptionalCount(_) => number("N"),
        Slot::Number(value) => number("E").default_value(value.to_string()),
    }
}

fn words<T: ValueEnum>() -> Vec<PossibleValue> {
    T::value_variants()
        .iter()
        .filter_map(T::to_possible_value)
        .collect()
}

fn set(switch: &Switch, switches: &mut Switches, text: &str) -> Result<(), String> {
    match (switch.slot)(switches) {
        Slot::OnOff(is_on) => *is_on = text == "on",
        Slot::Mis(mis) => *mis = ValueEnum::from_str(text, false)?,
        Slot::Preset(preset) => *preset = ValueEnum::from_str(text, false)?,
        Slot::Lobes(lobes) => *lobes = parse(text, "a whole number")?,
        Slot::Count(count) => *count = parse(text, "a whole number")?,
        Slot::OptionalCount(count) => *count = Some(parse(text, "a whole number")?),
        Slot::Number(value) => *value = parse(text, "a number")?,
    }
    switches.check()
}

fn parse<T: FromStr>(text: &str, expected: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("expected {expected}"))
}
