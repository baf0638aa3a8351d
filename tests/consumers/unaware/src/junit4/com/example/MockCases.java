package com.example;

import org.junit.runner.RunWith;
import org.mockito.junit.MockitoJUnitRunner;

/** Run only when asked for: this runner does not bear parallel tests. */
@RunWith(MockitoJUnitRunner.class)
public class MockCases extends EncodeTest {}
