# Each pod reads the config that has its own name. To add a shard, add its config, raise replicas, and
# list it among the head's cameras.
apiVersion: v1
kind: Service
metadata: { name: genlock-shard }
spec:
  clusterIP: None
  selector: { app: genlock, role: shard }
  ports:
    - { name: http, port: 8080 }
    - { name: rtsp, port: 8554 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: genlock-shard }
spec:
  serviceName: genlock-shard
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: genlock, role: shard }
  template:
    metadata:
      labels: { app: genlock, role: shard }
    spec:
      automountServiceAccountToken: false
      # Links would set variables named GENLOCK_ after the services.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: genlock
          image: genlock
          env:
            - name: POD
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - { name: GENLOCK_CONFIG, value: /config/$(POD).yaml }
            - { name: TZ, value: UTC }
          envFrom:
            - secretRef: { name: genlock }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: rtsp, containerPort: 8554 }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            initialDelaySeconds: 10
          # There is no limit on CPU, since throttling would make ticks late.
          resources:
            requests: { cpu: "1", memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /config, readOnly: true }
            - { name: state, mountPath: /state }
      volumes:
        - name: config
          configMap: { name: genlock }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 16Mi }
