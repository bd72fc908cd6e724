# docs/how-to/operate.md says what to do about each. The merge points every alarm at the topic, and
# adds one for each dead-letter queue's leftovers. Each metric that an alarm reads is billed.
Resources:
  AlarmTopic:
    Type: AWS::SNS::Topic

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A message failed five times and reached a dead-letter handler.
      <<: &any-in-five-minutes
        Namespace: Multitake
        Dimensions: [{Name: stage, Value: {Ref: Stage}}]
        Statistic: Sum
        Period: 300
        EvaluationPeriods: 1
        ComparisonOperator: GreaterThanOrEqualToThreshold
        Threshold: 1
      MetricName: DeadLetters

  ErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A handler logged an error.
      <<: *any-in-five-minutes
      MetricName: Errors

  ProviderAccountAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A model provider's key is wrong or missing, or its balance is empty.
      <<: *any-in-five-minutes
      MetricName: ProviderAccountFaults

  # The merge gives each function's log a filter that counts them. A filter on plain text cannot
  # set a dimension, so the stage is in the namespace.
  CrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A function crashed, failed to start, or ran out of time or memory.
      Namespace: {Fn::Sub: "Multitake/${Stage}"}
      MetricName: Crashes
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1

  # Some is normal: an upload whose file has not come is looked at every five minutes.
  OverdueWorkAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The sweeper has kept finding overdue work for fifteen minutes.
      <<: *any-in-five-minutes
      MetricName: OverdueWork
      EvaluationPeriods: 3
      Threshold: 10

  # A sweep that starts and does not finish is a crash. A heartbeat of our own would be billed.
  SweeperSilentAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: No sweep has run for ten minutes, so lost work stays lost.
      <<: *any-in-five-minutes
      Namespace: AWS/Lambda
      MetricName: Invocations
      Dimensions: [{Name: FunctionName, Value: {Ref: Sweeper}}]
      EvaluationPeriods: 2
      ComparisonOperator: LessThanThreshold
      TreatMissingData: breaching

  ApiFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The REST API answered five requests with a 5xx in five minutes.
      <<: *any-in-five-minutes
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: {Ref: AWS::StackName}}]
      Threshold: 5
