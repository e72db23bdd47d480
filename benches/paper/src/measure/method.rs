//! The methods, each with the one name and colour that it has throughout.

use serde::{Serialize, Serializer};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Algorithm 1 from the trivial partition.
    ActiveSet,
    /// Algorithm 1 from the partition of the λ before.
    ActiveSetWarm,
    ChambolleDarbon,
    MaxFlow,
    Aar,
    SgdP,
    ApWs,
    AarWs,
    DapWs,
    /// Algorithm 2 from trivial partitions, as in the paper.
    ActiveTrivial,
    /// Algorithm 2 from the partitions of accelerated Dykstra.
    ActiveDefault,
    /// Algorithm 2 from trivial partitions, with the inner solver of §4.4.1.
    ActiveDykstra,
    /// What `sfmtv` uses unless told otherwise.
    Tuned,
}

impl Method {
    pub fn name(self) -> &'static str {
        self.style().0
    }

    /// As 0xRRGGBB.
    pub fn colour(self) -> u32 {
        self.style().1
    }

    /// Whether it is one of the first-order methods of §5.2.
    pub fn only_converges(self) -> bool {
        matches!(self, Self::Aar | Self::SgdP | Self::ApWs | Self::AarWs | Self::DapWs)
    }

    fn style(self) -> (&'static str, u32) {
        match self {
            Self::ActiveSet => ("active set", 0x332288),
            Self::ActiveSetWarm => ("active set, warm", 0xEE3377),
            Self::ChambolleDarbon => ("Chambolle–Darbon", 0x999933),
            Self::MaxFlow => ("max-flow, one core", 0x44AA99),
            Self::Aar => ("AAR", 0xD55E00),
            Self::SgdP => ("SGD-P", 0x8C8C8C),
            Self::ApWs => ("AP-WS", 0x009E73),
            Self::AarWs => ("AAR-WS", 0xE6AB02),
            Self::DapWs => ("DAP-WS", 0xCC79A7),
            Self::ActiveTrivial => ("ACTIVE, trivial start", 0x0060B0),
            Self::ActiveDefault => ("ACTIVE, default start", 0x56B4E9),
            Self::ActiveDykstra => ("ACTIVE, Dykstra inside", 0x882255),
            Self::Tuned => ("tuned path", 0x000000),
        }
    }
}

impl Serialize for Method {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
