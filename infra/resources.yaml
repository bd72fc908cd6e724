# The table, the queues and the bucket. A deployment and the local stack are both made from this.
Resources:
  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: due_shard, AttributeType: S}
        - {AttributeName: due_at, AttributeType: "N"}
        - {AttributeName: list_pk, AttributeType: S}
        - {AttributeName: list_sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      # Both indexes hold keys alone: they find candidates, and a read by key decides.
      GlobalSecondaryIndexes:
        - IndexName: due
          KeySchema:
            - {AttributeName: due_shard, KeyType: HASH}
            - {AttributeName: due_at, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: lists
          KeySchema:
            - {AttributeName: list_pk, KeyType: HASH}
            - {AttributeName: list_sk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  # Each queue's visibility is six times the timeout of the function that reads it.
  TasksQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 1800
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: {Fn::GetAtt: [TasksDeadLetters, Arn]}
        maxReceiveCount: 5

  TasksDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true

  IngestQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: {Fn::GetAtt: [IngestDeadLetters, Arn]}
        maxReceiveCount: 5

  IngestDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true

  # No dead letters: a delivery stays due, so the sweeper replaces a message that has expired.
  WebhooksQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 180
      MessageRetentionPeriod: 3600
      SqsManagedSseEnabled: true

  # S3 tests a notification as it makes the bucket, so this comes first and cannot refer to it.
  IngestQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [{Ref: IngestQueue}]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: s3.amazonaws.com}
            Action: sqs:SendMessage
            Resource: {Fn::GetAtt: [IngestQueue, Arn]}
            Condition:
              StringEquals: {aws:SourceAccount: {Ref: AWS::AccountId}}
              ArnEquals:
                aws:SourceArn:
                  Fn::Sub:
                    - arn:${AWS::Partition}:s3:::multitake-${Id}
                    - Id: &stack-id {Fn::Select: [2, {Fn::Split: [/, {Ref: AWS::StackId}]}]}

  Bucket:
    Type: AWS::S3::Bucket
    DependsOn: IngestQueuePolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      # The stack's id is new each time, so a retained bucket never holds the next stack's name.
      BucketName: {Fn::Sub: ["multitake-${Id}", {Id: *stack-id}]}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      OwnershipControls: {Rules: [{ObjectOwnership: BucketOwnerEnforced}]}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      NotificationConfiguration:
        QueueConfigurations:
          - Event: s3:ObjectCreated:*
            Queue: {Fn::GetAtt: [IngestQueue, Arn]}
            Filter: {S3Key: {Rules: [{Name: prefix, Value: compute/}]}}
          - Event: s3:ObjectCreated:*
            Queue: {Fn::GetAtt: [IngestQueue, Arn]}
            Filter: {S3Key: {Rules: [{Name: prefix, Value: uploads/}]}}
      # A presigned form or URL is its own credential, so any page that holds one may use it.
      CorsConfiguration:
        CorsRules:
          - AllowedOrigins: ["*"]
            AllowedMethods: [GET, HEAD, POST, PUT]
            AllowedHeaders: ["*"]
            ExposedHeaders: [Content-Disposition]
            MaxAge: 3600
      LifecycleConfiguration:
        Rules:
          - {Id: results-never-landed, Status: Enabled, Prefix: compute/, ExpirationInDays: 7}
          - {Id: abandoned-uploads, Status: Enabled, Prefix: uploads/, ExpirationInDays: 7}
          - {Id: old-exports, Status: Enabled, Prefix: exports/, ExpirationInDays: 1}
          - Id: abandoned-multipart-uploads
            Status: Enabled
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}
