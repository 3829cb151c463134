//! An algorithm's functions, in the fields and spellings of vantage6 4.x and 5.x.
//!
//! Unknown fields are refused, so that nothing is handed on that a reviewer was not shown.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::policy::vocabulary;

/// What vantage6 knows of an algorithm. These are the submitter's claims about the image.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Vantage6Details)]
pub struct Details {
    pub partitioning: Partitioning,
    pub vantage6_version: String,
    pub documentation_url: Option<String>,
    pub submission_comments: Option<String>,
    pub functions: Vec<Function>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Vantage6Function)]
pub struct Function {
    pub name: String,
    #[serde(default)]
    pub display_name: String,
    #[serde(default)]
    pub description: String,
    /// As 4.x says it. Give this or `step_type`, and Remit fills in the other.
    #[serde(rename = "type")]
    pub kind: Option<FunctionType>,
    /// As 5.x says it.
    pub step_type: Option<StepType>,
    /// False if only other functions call it.
    #[serde(default = "yes")]
    pub standalone: bool,
    #[serde(default)]
    pub databases: Vec<Database>,
    #[serde(default)]
    pub arguments: Vec<Argument>,
    #[serde(default)]
    pub ui_visualizations: Vec<Visualization>,
}

fn yes() -> bool {
    true
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Vantage6Database)]
pub struct Database {
    pub name: String,
    #[serde(default)]
    pub description: String,
    #[serde(default)]
    pub multiple: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Vantage6Argument)]
pub struct Argument {
    pub name: String,
    #[serde(default)]
    pub display_name: String,
    #[serde(default)]
    pub description: String,
    #[serde(rename = "type")]
    pub kind: ArgumentType,
    #[serde(default)]
    pub allowed_values: Vec<Value>,
    #[serde(default)]
    pub has_default_value: bool,
    pub default_value: Option<Value>,
    /// The name of another argument, whose value decides whether this one is asked for.
    pub conditional_on: Option<String>,
    pub conditional_operator: Option<Comparison>,
    pub conditional_value: Option<Value>,
    #[serde(default)]
    pub is_frontend_only: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Vantage6Visualization)]
pub struct Visualization {
    pub name: String,
    #[serde(default)]
    pub description: String,
    #[serde(rename = "type")]
    pub kind: VisualizationType,
    #[serde(default)]
    #[schema(value_type = Object)]
    pub schema: Map<String, Value>,
}

vocabulary! {
    Partitioning {
        Horizontal = "horizontal", "Horizontal: sites hold different rows";
        Vertical = "vertical", "Vertical: sites hold different columns";
    }
}

vocabulary! {
    FunctionType {
        Central = "central", "Central";
        Federated = "federated", "Federated";
    }
}

vocabulary! {
    StepType {
        DataExtraction = "data_extraction", "Data extraction";
        Preprocessing = "preprocessing", "Preprocessing";
        FederatedCompute = "federated_compute", "Federated";
        CentralCompute = "central_compute", "Central";
        Postprocessing = "postprocessing", "Postprocessing";
    }
}

vocabulary! {
    ArgumentType {
        Column = "column", "Column";
        Columns = "column_list", "List of columns";
        Text = "string", "Text";
        Texts = "string_list", "List of texts";
        Integer = "integer", "Whole number";
        Integers = "integer_list", "List of whole numbers";
        Float = "float", "Number";
        Floats = "float_list", "List of numbers";
        Boolean = "boolean", "Yes or no";
        Json = "json", "JSON";
        Organization = "organization", "Organization";
        Organizations = "organization_list", "List of organizations";
        Dataframe = "dataframe", "Data frame";
        Dataframes = "dataframe_list", "List of data frames";
    }
}

vocabulary! {
    #[schema(as = Vantage6Comparison)]
    Comparison {
        Equal = "==", "is";
        Unequal = "!=", "is not";
        Greater = ">", "is more than";
        GreaterOrEqual = ">=", "is at least";
        Less = "<", "is less than";
        LessOrEqual = "<=", "is at most";
    }
}

vocabulary! {
    VisualizationType {
        Table = "table", "Table";
        Line = "line", "Line chart";
    }
}

impl Function {
    /// Gives it both `type` and `step_type`, so that either version can read it. False if it has
    /// neither, or they disagree.
    pub fn complete_types(&mut self) -> bool {
        let step = match (self.step_type, self.kind) {
            (Some(step), _) => step,
            (None, Some(FunctionType::Central)) => StepType::CentralCompute,
            (None, Some(FunctionType::Federated)) => StepType::FederatedCompute,
            (None, None) => return false,
        };
        let kind = match step {
            StepType::CentralCompute => FunctionType::Central,
            _ => FunctionType::Federated,
        };
        self.step_type = Some(step);
        *self.kind.get_or_insert(kind) == kind
    }
}

impl Argument {
    /// Its default, its allowed values and its condition, each as a sentence for reviewers.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.has_default_value {
            notes.push(format!("Default: {}.", shown(self.default_value.as_ref())));
        }
        if !self.allowed_values.is_empty() {
            let values = self.allowed_values.iter().map(|value| shown(Some(value)));
            notes.push(format!(
                "One of: {}.",
                values.collect::<Vec<_>>().join(", ")
            ));
        }
        if let (Some(other), Some(comparison)) = (&self.conditional_on, self.conditional_operator) {
            let value = shown(self.conditional_value.as_ref());
            notes.push(format!("Asked for only if {other} {comparison} {value}."));
        }
        if self.is_frontend_only {
            notes.push("Used by the form only, and not passed to the function.".into());
        }
        notes
    }
}

impl Visualization {
    pub fn settings(&self) -> String {
        format!("{:#}", Value::Object(self.schema.clone()))
    }
}

fn shown(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => "none".into(),
        Some(Value::String(text)) => format!("“{text}”"),
        Some(other) => other.to_string(),
    }
}
