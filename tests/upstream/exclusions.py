"""The upstream tests that we do not pass: for each, the reason and how it is expected to fail.

A listed test that fails in any other way still fails the run.
"""

NO_ERROR, NO_WARNING, OTHER_WORDS = "DID NOT RAISE", "DID NOT WARN", "pattern did not match"
ASSERTION = "^(AssertionError|assert)"

PRIVATE = "It reaches into private code."
COUNT = "It pins an iteration count: we need fewer, and n_iter_ is at least 1."
DEPRECATION = "It pins a deprecation."
REFUSAL = "It demands the refusal of something that we support."
WARNING = "It demands a warning against something that we support."
OVERWRITING = "It demands that X be overwritten, which copy_X=False only allows."
WORDING = "It pins the words in which one of scikit-learn's own solvers reports its failure."
# test_exclusion_grounds.py shows, on the same data, that we are at the optimum in these three.
SAG_ITERATE = "It expects SAG's iterate after a few dozen epochs, and we return the optimum."
LOOSE_GAP = "It expects seven digits of the gap, which at our solution is rounding error."
NOT_UNIQUE = "It expects one solution for two orders of the rows, where many are optimal."

BY_FILE = {
    "test_base": {
        "test_inplace_data_preprocessing": (OVERWRITING, ASSERTION),
        "test_raises_value_error_if_positive_and_sparse": (REFUSAL, NO_ERROR),
    },
    "test_glm": {
        "test_linalg_warning_with_newton_solver": (WARNING, NO_WARNING),
        "test_tweedie_link_argument": (PRIVATE, "_base_loss"),
        "test_tweedie_link_auto": (PRIVATE, "_base_loss"),
    },
    "test_coordinate_descent": {
        "test_check_input_false": (REFUSAL, NO_ERROR),
        "test_enet_coordinate_descent_raises_convergence": (COUNT, f"{NO_WARNING}|{OTHER_WORDS}"),
        "test_enet_copy_X_False_check_input_False": (OVERWRITING, ASSERTION),
        "test_enet_nonfinite_params": (WORDING, OTHER_WORDS),
        "test_lasso_alpha_warning": (WARNING, NO_WARNING),
        "test_lasso_dual_gap": (LOOSE_GAP, r"Max absolute difference.*e-1[2-9]"),
        "test_lassoCV_does_not_set_precompute": (PRIVATE, ASSERTION),
        "test_multi_task_lasso_and_enet": (COUNT, f"{NO_WARNING}|{OTHER_WORDS}"),
        "test_path_function_deprecated_n_alphas": (DEPRECATION, f"{NO_WARNING}|n_alphas"),
        "test_sparse_input_convergence_warning": (COUNT, NO_WARNING),
        "test_warm_start_convergence": (COUNT, ASSERTION),
        "test_warm_start_convergence_with_regularizer_decrement": (COUNT, ASSERTION),
    },
    "test_huber": {
        "test_huber_warm_start": (COUNT, r"assert [12] == 0"),
    },
    "test_logistic": {
        "test_check_solver_option": (REFUSAL, NO_ERROR),
        "test_l1_ratio_None_deprecated": (DEPRECATION, NO_WARNING),
        "test_large_sparse_matrix": (REFUSAL, NO_ERROR),
        "test_liblinear_dual_random_state": (
            "It demands that two seeds disagree, and both reach the optimum.",
            NO_ERROR,
        ),
        "test_liblinear_with_large_values": (WORDING, OTHER_WORDS),
        "test_logistic_regression_callback_support_warning": (WARNING, NO_WARNING),
        "test_logisticregression_warns_with_n_jobs": (DEPRECATION, NO_WARNING),
        "test_logistic_cv_multinomial_score": (PRIVATE, "_log_reg_scoring_path"),
        "test_logisticregressioncv_warns_with_use_legacy_attributes": (DEPRECATION, NO_WARNING),
        "test_lr_penalty_l1ratio_incompatible": (DEPRECATION, f"{NO_WARNING}|{OTHER_WORDS}"),
        "test_lr_scoring_warns": (DEPRECATION, NO_WARNING),
        "test_max_iter": (COUNT, f"{NO_WARNING}|{OTHER_WORDS}"),
        "test_newton_cholesky_fallback_to_lbfgs": (COUNT, f"{NO_WARNING}|{OTHER_WORDS}"),
        "test_penalty_deprecated": (DEPRECATION, NO_WARNING),
        "test_zero_max_iter": (COUNT, ASSERTION),
    },
    "test_quantile": {
        "test_error_interior_point_future": (REFUSAL, NO_ERROR),
    },
    "test_ridge": {
        "test_lbfgs_solver_error": (COUNT, NO_WARNING),
        "test_n_iter": (COUNT, ASSERTION),
        "test_regularization_limits_ridge_gcv": (WARNING, NO_WARNING),
        "test_ridge_fit_intercept_sparse_error": (REFUSAL, NO_ERROR),
        "test_ridge_fit_intercept_sparse_sag": (WARNING, NO_WARNING),
        "test_ridge_positive_error_test": (REFUSAL, NO_ERROR),
    },
    "test_sag": {
        "test_binary_classifier_class_weight": (SAG_ITERATE, "not almost equal"),
        "test_sag_classifier_computed_correctly": (SAG_ITERATE, "not almost equal"),
        "test_sag_classifier_raises_error": (REFUSAL, NO_ERROR),
        "test_sag_multiclass_computed_correctly": (SAG_ITERATE, "Not equal to tolerance"),
        "test_step_size_alpha_error": (REFUSAL, NO_ERROR),
    },
    "test_sparse_coordinate_descent": {
        "test_sparse_enet_coordinate_descent": (COUNT, f"{NO_WARNING}|{OTHER_WORDS}"),
    },
    "test_label_propagation": {
        "test_convergence_warning": (COUNT, f"{NO_WARNING}|{OTHER_WORDS}"),
    },
    "test_svm": {
        "test_linear_svm_convergence_warnings": (COUNT, f"{NO_WARNING}|{OTHER_WORDS}"),
        "test_linearsvc_parameters": (REFUSAL, NO_ERROR),
        # Only the case with an L1 penalty has these decisions.
        "test_linearsvm_liblinear_sample_weight": (NOT_UNIQUE, r"0\.75 .*-0\.875"),
    },
}
EXCLUSIONS = {
    f"{file}::{test}": entry for file, tests in BY_FILE.items() for test, entry in tests.items()
}
#: These would pass, but they test only private methods that we inherit and never call.
INHERITED = {"test_get_default_scorer", "test_label_propagation_build_graph_normalized"}
