"""The paper's statistic: kernels, landmarks, features and their sums."""
