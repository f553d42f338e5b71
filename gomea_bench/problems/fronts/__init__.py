"""Problems with several objectives: joined from others, generated, and their known fronts."""
