//! The subcommands. Each file has an `Args`, whose doc comment is its help, and a `run`.

mod all;
mod completions;
mod compress;
mod convert;
mod create;
mod demo;
mod fit;
mod hessian;
mod improve;
mod ipi;
mod learn;
mod mbe;
mod md;
mod predict;
mod problematic;
mod report;
mod reset;
mod resume;
mod select;
mod show;
mod split;
mod symmetries;
mod test;
mod train;
mod validate;

use crate::context::Context;
use crate::ranks::Sharing;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Demo(demo::Args),
    Fit(fit::Args),
    Learn(learn::Args),
    All(all::Args),
    Create(create::Args),
    Train(train::Args),
    Validate(validate::Args),
    Select(select::Args),
    Test(test::Args),
    Resume(resume::Args),
    Predict(predict::Args),
    Show(show::Args),
    Convert(convert::Args),
    Split(split::Args),
    Symmetries(symmetries::Args),
    Report(report::Args),
    Problematic(problematic::Args),
    Improve(improve::Args),
    Compress(compress::Args),
    Hessian(hessian::Args),
    Md(md::Args),
    Mbe(mbe::Args),
    Ipi(ipi::Args),
    Reset(reset::Args),
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn sharing(&self) -> Sharing {
        match self {
            Self::Fit(_) | Self::All(_) | Self::Train(_) | Self::Resume(_) => Sharing::Together,
            Self::Ipi(_) | Self::Show(_) | Self::Reset(_) | Self::Completions(_) => Sharing::Apart,
            Self::Validate(_) | Self::Test(_) => Sharing::Apart,
            Self::Symmetries(args) if args.out.is_none() => Sharing::Apart,
            Self::Predict(args) if args.out.is_none() => Sharing::Apart,
            Self::Hessian(args) if !args.writes() => Sharing::Apart,
            Self::Mbe(args) if !args.writes() => Sharing::Apart,
            _ => Sharing::Never,
        }
    }

    pub(crate) fn run(&self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => demo::run(args, context),
            Self::Fit(args) => fit::run(args, context),
            Self::Learn(args) => learn::run(args, context),
            Self::All(args) => all::run(args, context),
            Self::Create(args) => create::run(args, context),
            Self::Train(args) => train::run(args, context),
            Self::Validate(args) => validate::run(args, context),
            Self::Select(args) => select::run(args, context),
            Self::Test(args) => test::run(args, context),
            Self::Resume(args) => resume::run(args, context),
            Self::Predict(args) => predict::run(args, context),
            Self::Show(args) => show::run(args, context),
            Self::Convert(args) => convert::run(args, context),
            Self::Split(args) => split::run(args, context),
            Self::Symmetries(args) => symmetries::run(args, context),
            Self::Report(args) => report::run(args, context),
            Self::Problematic(args) => problematic::run(args, context),
            Self::Improve(args) => improve::run(args, context),
            Self::Compress(args) => compress::run(args, context),
            Self::Hessian(args) => hessian::run(args, context),
            Self::Md(args) => md::run(args, context),
            Self::Mbe(args) => mbe::run(args, context),
            Self::Ipi(args) => ipi::run(args, context),
            Self::Reset(args) => reset::run(args, context),
            Self::Completions(args) => completions::run(args, context),
        }
    }
}
