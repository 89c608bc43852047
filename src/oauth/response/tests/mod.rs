mod errors;
mod tokens;
