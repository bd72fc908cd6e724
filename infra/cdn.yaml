# CloudFront in front of media/ and studio/, and the bucket's policy, which confines it to those.
# Behind it is also the function `renditions`, for exports and for renditions that are not made yet.
Resources:
  # CloudFront's names are shared by all regions of an account.
  MediaAccess:
    Type: AWS::CloudFront::OriginAccessControl
    Properties:
      OriginAccessControlConfig:
        Name: {Fn::Sub: "${AWS::StackName}-${AWS::Region}"}
        OriginAccessControlOriginType: s3
        SigningBehavior: always
        SigningProtocol: sigv4

  RenditionsAccess:
    Type: AWS::CloudFront::OriginAccessControl
    Properties:
      OriginAccessControlConfig:
        Name: {Fn::Sub: "${AWS::StackName}-${AWS::Region}-fn"}
        OriginAccessControlOriginType: lambda
        SigningBehavior: always
        SigningProtocol: sigv4

  RenditionsUrl:
    Type: AWS::Lambda::Url
    Properties:
      TargetFunctionArn: {Fn::GetAtt: [Renditions, Arn]}
      AuthType: AWS_IAM

  # A caller of a function URL needs both of these.
  RenditionsUrlPermission:
    Type: AWS::Lambda::Permission
    Properties:
      <<: &from-the-cdn
        FunctionName: {Fn::GetAtt: [Renditions, Arn]}
        Principal: cloudfront.amazonaws.com
        SourceArn:
          Fn::Sub: arn:${AWS::Partition}:cloudfront::${AWS::AccountId}:distribution/${MediaDistribution}
      Action: lambda:InvokeFunctionUrl

  RenditionsInvokePermission:
    Type: AWS::Lambda::Permission
    Properties:
      <<: *from-the-cdn
      Action: lambda:InvokeFunction
      InvokedViaFunctionUrl: true

  # AWS's CachingOptimized, but for its minimum of a second. With that, CloudFront would keep what
  # the function says not to keep, and a redirect to the same address would loop.
  MediaCaching:
    Type: AWS::CloudFront::CachePolicy
    Properties:
      CachePolicyConfig:
        Name: {Fn::Sub: "${AWS::StackName}-${AWS::Region}"}
        MinTTL: 0
        DefaultTTL: 86400
        MaxTTL: 31536000
        ParametersInCacheKeyAndForwardedToOrigin:
          EnableAcceptEncodingGzip: false
          CookiesConfig: {CookieBehavior: none}
          HeadersConfig: {HeaderBehavior: none}
          QueryStringsConfig: {QueryStringBehavior: none}

  MediaHeaders:
    Type: AWS::CloudFront::ResponseHeadersPolicy
    Properties:
      ResponseHeadersPolicyConfig:
        Name: {Fn::Sub: "${AWS::StackName}-${AWS::Region}"}
        # A media URL is its own credential, so any page that holds one may read the pixels.
        # The studio's modules need this too, as their page is on the API's host.
        CorsConfig:
          AccessControlAllowCredentials: false
          AccessControlAllowHeaders: {Items: ["*"]}
          AccessControlAllowMethods: {Items: [GET, HEAD]}
          AccessControlAllowOrigins: {Items: ["*"]}
          AccessControlExposeHeaders: {Items: [Content-Disposition]}
          OriginOverride: true
        SecurityHeadersConfig:
          ContentTypeOptions: {Override: true}

  MediaDistribution:
    Type: AWS::CloudFront::Distribution
    Properties:
      DistributionConfig:
        Enabled: true
        Comment: {Ref: AWS::StackName}
        HttpVersion: http2and3
        Origins:
          - Id: bucket
            DomainName: {Fn::GetAtt: [Bucket, RegionalDomainName]}
            OriginAccessControlId: {Fn::GetAtt: [MediaAccess, Id]}
            S3OriginConfig: {OriginAccessIdentity: ""}
          - Id: function
            # The host of https://<host>/.
            DomainName:
              Fn::Select: [2, {Fn::Split: [/, {Fn::GetAtt: [RenditionsUrl, FunctionUrl]}]}]
            OriginAccessControlId: {Fn::GetAtt: [RenditionsAccess, Id]}
            CustomOriginConfig:
              OriginProtocolPolicy: https-only
              OriginSSLProtocols: [TLSv1.2]
              # Longer than the function's timeout.
              OriginReadTimeout: 60
        OriginGroups:
          Quantity: 1
          Items:
            - Id: bucket-then-function
              FailoverCriteria: {StatusCodes: {Quantity: 2, Items: [403, 404]}}
              Members: {Quantity: 2, Items: [{OriginId: bucket}, {OriginId: function}]}
        CacheBehaviors:
          - PathPattern: media/*
            TargetOriginId: bucket-then-function
            <<: &reading
              ViewerProtocolPolicy: https-only
              AllowedMethods: [GET, HEAD]
              ResponseHeadersPolicyId: {Ref: MediaHeaders}
            CachePolicyId: {Ref: MediaCaching}
          # Every use of an export's address is checked, with AWS's managed CachingDisabled policy.
          - PathPattern: exports/*
            TargetOriginId: function
            <<: *reading
            CachePolicyId: 4135ea2d-6df8-44a3-9df3-4b5a84be39ad
        DefaultCacheBehavior:
          TargetOriginId: bucket
          <<: *reading
          # AWS's managed CachingOptimized policy.
          CachePolicyId: 658327ea-f89d-4fab-a63d-7e88639e58f6

  BucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: {Ref: Bucket}
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [{Fn::GetAtt: [Bucket, Arn]}, {Fn::Sub: "${Bucket.Arn}/*"}]
            Condition: {Bool: {aws:SecureTransport: "false"}}
          # With s3:ListBucket a missing file would be 404, and `/` would list every key.
          - Sid: CloudFrontReadsMedia
            Effect: Allow
            Principal: {Service: cloudfront.amazonaws.com}
            Action: s3:GetObject
            Resource: {Fn::Sub: "${Bucket.Arn}/media/*"}
            Condition:
              StringEquals:
                aws:SourceArn:
                  Fn::Sub: arn:${AWS::Partition}:cloudfront::${AWS::AccountId}:distribution/${MediaDistribution}
          # The page runs what is here, so only `deploy` writes to it: no function's role may.
          - Sid: CloudFrontReadsStudio
            Effect: Allow
            Principal: {Service: cloudfront.amazonaws.com}
            Action: s3:GetObject
            Resource: {Fn::Sub: "${Bucket.Arn}/studio/*"}
            Condition:
              StringEquals:
                aws:SourceArn:
                  Fn::Sub: arn:${AWS::Partition}:cloudfront::${AWS::AccountId}:distribution/${MediaDistribution}
