//! Means with Student-t confidence intervals.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Estimate {
    pub count: usize,
    pub mean: Option<f64>,
    /// Half the width of the 95% interval. It takes two values.
    pub ci95: Option<f64>,
}

impl Estimate {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<_> = values.into_iter().collect();
        let count = values.len() as f64;
        let mean = (count > 0.0).then(|| values.iter().sum::<f64>() / count);
        let ci95 = mean.zip(StudentsT::new(0.0, 1.0, count - 1.0).ok()).map(|(mean, student)| {
            let variance =
                values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
            if variance == 0.0 {
                0.0
            } else {
                student.inverse_cdf(0.975) * (variance / count).sqrt()
            }
        });
        Self { count: values.len(), mean, ci95 }
    }
}
